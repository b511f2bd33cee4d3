using Balancer.Core.Sizes;

namespace Balancer.Host.Recording;

/// <summary>What kept a VM from the memory that it needed. The record holds these by name.</summary>
internal enum ShortageCause
{
    /// <summary>It had all that it may have.</summary>
    Maximum,

    /// <summary>It had its fair share, and the others did not give more.</summary>
    FairShare,

    /// <summary>It had less than its fair share, or was reading back what that had cost it.</summary>
    Loan,

    /// <summary>The host's own needs, or reservations, had made the pool smaller.</summary>
    Host,
}

/// <summary>A stretch in which one VM stalled for want of memory. The sizes are those of its worst moment.</summary>
/// <param name="End">While it lasts, the last moment at which the VM was seen to stall.</param>
internal sealed record Shortage(DateTimeOffset Start, DateTimeOffset End)
{
    public ShortageCause Cause { get; init; }

    public double WorstStall { get; init; }

    public double StalledSeconds { get; init; }

    /// <summary>False if the stall is estimated from the hypervisor's statistics.</summary>
    public bool IsMeasured { get; init; }

    public ByteSize Size { get; init; }

    public ByteSize FairShare { get; init; }

    public ByteSize? Need { get; init; }

    /// <summary>For a loan, the VMs that held most beyond their fair shares.</summary>
    public IReadOnlyList<string> Borrowers { get; init; } = [];

    /// <summary>The cause, as a sentence.</summary>
    public string Reason => Cause switch
    {
        ShortageCause.Maximum => $"It had its maximum of {Size}{Wanted}.",
        ShortageCause.FairShare =>
            $"It had {Size}{Wanted}. Its fair share was {FairShare}, and the other VMs did not give more.",
        ShortageCause.Loan => $"It had {Size} of its fair share of {FairShare}{Wanted}. The rest was lent{ToWhom}.",
        _ => $"It had {Size}{Wanted}. The host's own needs or a reservation had cut its fair share to {FairShare}.",
    };

    private string Wanted => Need > Size ? $", and needed {Need}" : "";

    private string ToWhom => Borrowers.Count > 0 ? $" to {string.Join(", ", Borrowers)}" : "";
}
