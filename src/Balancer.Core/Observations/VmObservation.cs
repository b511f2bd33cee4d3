using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Core.Observations;

/// <summary>The latest that is known of one VM. Old values are passed again with their old times.</summary>
/// <param name="Name">Unique in the pool. A VM that is left out of a round is gone, and its memory is free.</param>
internal sealed record VmObservation(string Name)
{
    public VmSettings Settings { get; init; } = new();

    /// <summary>What its owner configured it to start with.</summary>
    public ByteSize? FullSize { get; init; }

    /// <summary>What the guest has, as the hypervisor counts it, with the time at which the query was sent.</summary>
    public Timed<ByteSize>? Actual { get; init; }

    /// <summary>
    /// The latest boot that the host knows of: the start of the VM's process, or a reset since. It may lie long before
    /// the first round. Without it, a VM with no agent starts a boot hold each time that the service starts.
    /// A new value that lies after the VM was first seen is a reboot, whatever its size did.
    /// </summary>
    public TimeSpan? BootedAt { get; init; }

    /// <summary>Whether a guest that runs out of memory takes pages back from its balloon by itself.</summary>
    public bool DeflatesOnOom { get; init; }

    /// <summary>Whether the hypervisor shows that the guest's driver has agreed to that.</summary>
    public bool DriverDeflatesOnOom { get; init; }

    /// <summary>Below this, a shrink is impossible or frees nothing. Unlike a minimum, it is no consent.</summary>
    public ByteSize HardMinimum { get; init; }

    /// <summary>
    /// The part of its size that does not count against the pool, because its process does not hold it and will not
    /// before a balloon could catch up. Shrinking it by this much frees nothing.
    /// </summary>
    public ByteSize Untouched { get; init; }

    /// <summary>The smallest change of size that its device can make, where that is more than a MiB.</summary>
    public ByteSize Block { get; init; }

    /// <summary>Until when an OOM kill that an earlier run of the service saw keeps it from lending.</summary>
    public TimeSpan? LendingBarredUntil { get; init; }

    /// <summary>
    /// Whether its hypervisor moves it by itself and takes a target only as advice, which must be given again as the
    /// guest's demand changes. Such a VM is never stuck or contested, and counts at whatever it has.
    /// </summary>
    public bool TakesAdvice { get; init; }

    /// <summary>The disks on which shrinks are paced for its sake, and its own for that of others.</summary>
    public IReadOnlyList<string> Disks { get; init; } = [];

    /// <summary>Whether it is running, not paused and has a balloon driver.</summary>
    public bool CanResize { get; init; }

    /// <summary>
    /// The last target that the hypervisor accepted, with the time of its answer. A VM's targets must be sent one
    /// at a time and in order, so that an answer to one also means that no earlier one can still land.
    /// </summary>
    public Timed<ByteSize>? AcknowledgedTarget { get; init; }

    /// <summary>With the time at which this sample was first seen, so that a frozen one grows old.</summary>
    public Timed<BalloonStatistics>? Statistics { get; init; }

    /// <summary>With the time at which the query was sent.</summary>
    public Timed<DiskCounters>? Disk { get; init; }

    /// <summary>How many processors' worth of time the guest has lately used, if its process shows that.</summary>
    public double? ProcessorShare { get; init; }

    /// <summary>With the time at which they were asked for.</summary>
    public Timed<GuestFiles>? Files { get; init; }

    /// <summary>With the time at which it arrived.</summary>
    public Timed<GuestReport>? Report { get; init; }
}
