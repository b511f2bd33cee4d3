namespace Balancer.Elastic;

/// <summary>The price of memory for one application, and its way to ask for more.</summary>
public interface IMemorySeverity
{
    /// <summary>
    /// Raised on a pool thread when the price has doubled or halved, and when a shrink is announced or ends. What a
    /// handler throws goes to <see cref="System.Diagnostics.Trace"/>, and the other handlers still run.
    /// </summary>
    event EventHandler<Severity>? Changed;

    /// <summary>The latest severity, scaled by the application's nice value.</summary>
    Severity Current { get; }

    /// <summary>Tells the host what more memory would be worth. It never waits, and lapses after 5 seconds.</summary>
    /// <param name="holder">The part of the application that asks. Its next call replaces this one.</param>
    /// <param name="heldBytes">What it holds and could give up.</param>
    /// <param name="wantedBytes">How much more it could use.</param>
    /// <param name="secondsSaved">The seconds a second that this would save.</param>
    void Ask(Guid holder, long heldBytes, long wantedBytes, double secondsSaved);
}
