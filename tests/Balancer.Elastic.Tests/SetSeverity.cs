namespace Balancer.Elastic.Tests;

/// <summary>A severity that the test sets, and that keeps the last demand.</summary>
internal sealed class SetSeverity : IMemorySeverity
{
    public event EventHandler<Severity>? Changed
    {
        add { }
        remove { }
    }

    public Severity Current { get; set; } = new() { RoomBytes = 1000 << 20 };

    public long Held { get; private set; }

    public long Wanted { get; private set; }

    public double Saved { get; private set; }

    public void Ask(Guid holder, long heldBytes, long wantedBytes, double secondsSaved) =>
        (Held, Wanted, Saved) = (heldBytes, wantedBytes, secondsSaved);
}
