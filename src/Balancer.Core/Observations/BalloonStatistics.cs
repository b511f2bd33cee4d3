using Balancer.Core.Sizes;

namespace Balancer.Core.Observations;

/// <summary>What a guest's balloon driver says. A figure that it does not give is null.</summary>
internal sealed record BalloonStatistics
{
    /// <summary>Memory that holds nothing.</summary>
    public ByteSize? Free { get; init; }

    /// <summary>Memory that the guest could use without swapping: what is free, and most of its cache.</summary>
    public ByteSize? Available { get; init; }

    /// <summary>Faults that had to read from disk, since the guest booted.</summary>
    public long? MajorFaults { get; init; }

    /// <summary>Memory read back from swap, since the guest booted.</summary>
    public ByteSize? SwappedIn { get; init; }

    /// <summary>Memory written to swap, since the guest booted.</summary>
    public ByteSize? SwappedOut { get; init; }

    /// <summary>Processes killed for want of memory, since the guest booted.</summary>
    public long? OomKills { get; init; }

    /// <summary>Allocations that had to wait for reclaim, since the guest booted.</summary>
    public long? AllocationStalls { get; init; }

    /// <summary>Memory that reclaim has looked at, since the guest booted.</summary>
    public ByteSize? Scanned { get; init; }

    /// <summary>Memory that reclaim has evicted, since the guest booted.</summary>
    public ByteSize? Reclaimed { get; init; }
}
