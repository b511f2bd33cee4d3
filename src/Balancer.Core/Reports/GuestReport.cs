using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What an agent tells the host, once a second and at once when it is in trouble.</summary>
internal sealed record GuestReport
{
    /// <summary>The guest's own view of its size: its RAM less the balloon.</summary>
    public required ByteSize Size { get; init; }

    /// <summary>Memory that holds no evictable pages. A guest of size S has S less this for the curve.</summary>
    public required ByteSize Overhead { get; init; }

    /// <summary>The smallest size at which the guest need not kill a process.</summary>
    public required ByteSize Floor { get; init; }

    public required TimeSpan Uptime { get; init; }

    /// <summary>Memory that holds nothing, and so is given back at no cost.</summary>
    public ByteSize Free { get; init; }

    /// <summary>Null from an agent that is too old to tell.</summary>
    public SafetyNet? Net { get; init; }

    /// <summary>How much more than its size the guest asks for, while a burst of allocation lasts.</summary>
    public ByteSize Burst { get; init; }

    /// <summary>Absent until the first tracking interval ends.</summary>
    public Measurement? Measurement { get; init; }

    /// <summary>Time since the measurement was taken. It grows while tracking sleeps.</summary>
    public TimeSpan MeasurementAge { get; init; }

    /// <summary>
    /// From the shortest time to the longest, which is how far back the agent sees. Empty if it keeps no ages.
    /// </summary>
    public IReadOnlyList<IdleMemory> Idle { get; init; } = [];

    /// <summary>The share of the last second lost to reading back evicted pages. Always live.</summary>
    public double StallShare { get; init; }

    /// <summary>
    /// The processor time, and time waited for disks, of each second since the last report; at most 1. Null from an
    /// agent that is too old to tell.
    /// </summary>
    public double? BusyShare { get; init; }

    /// <summary>Whether this report was sent out of turn, for stall, a burst or a kill.</summary>
    public bool Urgent { get; init; }

    public bool Tracking { get; init; }

    /// <summary>The counter that wakes tracking, such as "dtlb-misses" or "software".</summary>
    public string PhaseCounter { get; init; } = "";

    /// <summary>The kernel interfaces in use.</summary>
    public IReadOnlyList<string> Sources { get; init; } = [];

    /// <summary>One sentence for each thing that the agent cannot see, with the cause.</summary>
    public IReadOnlyList<string> Gaps { get; init; } = [];

    /// <summary>Null unless the agent publishes the severity.</summary>
    public ElasticDemand? Elastic { get; init; }

    public IReadOnlyList<ContainerReport> Containers { get; init; } = [];
}
