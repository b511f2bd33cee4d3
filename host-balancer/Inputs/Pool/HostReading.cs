using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>The host's memory at one moment.</summary>
/// <param name="Available">What can be had without swapping. It leaves out huge pages and ZFS's cache.</param>
internal sealed record HostReading(ByteSize Total, ByteSize Available)
{
    /// <summary>Null unless the VMs share a cgroup that has less than the host.</summary>
    public CgroupLimit? Limit { get; init; }

    /// <summary>The most that the VMs could ever have.</summary>
    public ByteSize Usable => Limit?.Size ?? Total;

    /// <summary>Set aside for huge pages, whether in use or not.</summary>
    public ByteSize HugePages { get; init; }

    /// <summary>
    /// The holes that balloons have left in transparent huge pages. The kernel frees them when it needs memory, but
    /// does not count them as available.
    /// </summary>
    public ByteSize HugePageHoles { get; init; }

    /// <summary>Whether khugepaged fills such holes again, which takes back what balloons have freed.</summary>
    public bool RefillsHugePages { get; init; }

    /// <summary>What KSM saves. Each process counts a merged page as its own.</summary>
    public ByteSize Merged { get; init; }

    /// <summary>On disks. Swap in compressed memory does not count.</summary>
    public ByteSize SwapFree { get; init; }

    /// <summary>Null on a host without ZFS.</summary>
    public ByteSize? ZfsCache { get; init; }

    /// <summary>The size below which ZFS does not shrink its cache.</summary>
    public ByteSize ZfsCacheMinimum { get; init; }

    /// <summary>Since the host booted.</summary>
    public ByteSize SwappedOut { get; init; }

    /// <summary>For how long some task has waited for memory since the host booted.</summary>
    public TimeSpan Stalled { get; init; }

    /// <summary>Without the kernel's pressure figures, <see cref="Stalled"/> is an estimate.</summary>
    public bool HasPsi { get; init; }
}
