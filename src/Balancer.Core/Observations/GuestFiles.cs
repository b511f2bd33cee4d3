using Balancer.Core.Reports;

namespace Balancer.Core.Observations;

/// <summary>What qemu-guest-agent read from a guest's /proc. A figure that it could not read is null.</summary>
internal sealed record GuestFiles
{
    public SafetyNet? Net { get; init; }

    /// <summary>Evicted pages that were read back, since the guest booted.</summary>
    public long? Refaults { get; init; }

    /// <summary>Time in which all its work waited for memory or for disks, since it booted.</summary>
    public TimeSpan? Stalled { get; init; }
}
