namespace Balancer.Hypervisors;

/// <summary>One answer about all of a host's VMs, which spares each its own questions while it is at rest.</summary>
/// <remarks>One caller fills it, and any may read it.</remarks>
internal sealed class SharedSurvey<T>(TimeProvider time)
    where T : class
{
    /// <summary>Past this a VM asks for itself, in time for the 5 s after which its size counts as unknown.</summary>
    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(3.5);

    /// <summary>Answers that take longer would leave gaps between their lifetimes.</summary>
    private static readonly TimeSpan SlowestAnswer = TimeSpan.FromSeconds(2);

    /// <summary>A question that fails or is slow is not put again for this long.</summary>
    private static readonly TimeSpan RestAfterTrouble = TimeSpan.FromSeconds(30);

    private volatile Answer? _latest;
    private (long Since, TimeSpan Length) _rest;

    /// <summary>Ends once no question is in flight.</summary>
    public Task Refreshing { get; private set; } = Task.CompletedTask;

    /// <summary>Null unless there is a fresh one that was asked for after the given timestamp.</summary>
    public Answer? After(long? timestamp) =>
        _latest is { } latest && time.GetElapsedTime(latest.AskedAt) < Lifetime && !(latest.AskedAt <= timestamp)
            ? latest
            : null;

    public void Publish(T value, long askedAt) => _latest = new Answer(value, askedAt);

    /// <summary>Asks anew if that is due, and does not wait for the answer.</summary>
    public void Refresh(TimeSpan interval, Func<Task<T>> ask)
    {
        if (Refreshing.IsCompleted && (_rest == default || time.GetElapsedTime(_rest.Since) >= _rest.Length))
        {
            Refreshing = RefreshAsync(interval, ask);
        }
    }

    private async Task RefreshAsync(TimeSpan interval, Func<Task<T>> ask)
    {
        var askedAt = time.GetTimestamp();
        _rest = (askedAt, RestAfterTrouble);
        try
        {
            Publish(await ask(), askedAt);
            _rest = time.GetElapsedTime(askedAt) < SlowestAnswer ? (askedAt, interval) : _rest;
        }
        catch (Exception exception) when (exception is HypervisorException or OperationCanceledException)
        {
            // Each VM does without, or asks for itself and so meets the cause.
        }
    }

    /// <param name="AskedAt">A <see cref="TimeProvider"/> timestamp.</param>
    public sealed record Answer(T Value, long AskedAt);
}
