using System.Xml.Linq;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <param name="Size">What the guest has now.</param>
/// <param name="FullSize">What its owner configured it to start with.</param>
/// <param name="Ceiling">The largest size that the hypervisor can give it.</param>
internal sealed record VmReading(ByteSize Size, ByteSize FullSize, ByteSize Ceiling)
{
    /// <summary>It stays when the VM is renamed or moved, and differs in a clone. Null if it has none.</summary>
    public string? Id { get; init; }

    /// <summary>The labels that its owner gave it on its platform.</summary>
    public IReadOnlyList<string> Tags { get; init; } = [];

    /// <summary>Whether the hypervisor has no record of the full size, so that an earlier guess is better.</summary>
    public bool FullSizeIsGuessed { get; init; }

    /// <summary>What its definition would start it with, where that is a size which vmbal once set.</summary>
    public ByteSize? CopiedSize { get; init; }

    /// <summary>
    /// Whether an obstacle has caught it below its full size, which its size already counts. Emptying its balloon
    /// then costs the pool nothing.
    /// </summary>
    public bool IsStranded { get; init; }

    /// <summary>When it was asked for, if that was before the call: one survey may serve all of a host's VMs.</summary>
    public long? SurveyedAt { get; init; }

    /// <summary>For a VM that its hypervisor moves: the share of the host's memory in use that this aims at.</summary>
    public double? RivalsTarget { get; init; }

    /// <summary>Why the VM cannot be resized now, or null if it can.</summary>
    public ResizeObstacle? Obstacle { get; init; }

    /// <summary>Every obstacle in the VM's make-up that the hypervisor shows, not only the first.</summary>
    public IReadOnlyList<ResizeObstacle> LastingObstacles { get; init; } = [];

    /// <summary>For a VM that is resized by virtio-mem, its size with nothing plugged. Null for a balloon.</summary>
    public ByteSize? VirtioMemFloor { get; init; }

    /// <summary>The smallest change of size that it can make. Zero for a balloon.</summary>
    public ByteSize Block { get; init; }

    public Steering Steering { get; init; }

    /// <summary>Under Dynamic Memory, the sizes that can be steered to now.</summary>
    public (ByteSize Least, ByteSize Most)? Reach { get; init; }

    /// <summary>Under Dynamic Memory, the guest's demand and the factor that its owner's buffer puts on that.</summary>
    public (ByteSize Size, double Buffer)? Demand { get; init; }

    /// <summary>Under Dynamic Memory, its Minimum RAM, which counts as a stated minimum.</summary>
    public ByteSize? OwnersMinimum { get; init; }

    /// <summary>The size below which the hypervisor cannot take it. Nobody has agreed to it.</summary>
    public ByteSize HardMinimum => Reach?.Least ?? VirtioMemFloor ?? ByteSize.Zero;

    /// <summary>Why the hypervisor did not carry out the last target in full, if it said so.</summary>
    public string? Refusal { get; init; }

    /// <summary>The VM's id on Hyper-V, which is also its address on Hyper-V sockets.</summary>
    public Guid? HyperVId { get; init; }

    /// <summary>Whether the guest may take memory back from its balloon by itself, as a last resort.</summary>
    public bool DeflatesOnOom { get; init; }

    /// <summary>Whether the guest's driver is known to have agreed to that.</summary>
    public bool DriverDeflatesOnOom { get; init; }

    /// <summary>The last sample from the balloon driver, or null if none is known to be new.</summary>
    public StatisticsSample? Statistics { get; init; }

    /// <summary>The latest counters of its disks. Null unless they are wanted and the hypervisor gives them.</summary>
    public DiskSample? Disk { get; init; }

    /// <summary>The socket of the agent's serial port, if the hypervisor knows of one.</summary>
    public string? AgentSocket { get; init; }

    /// <summary>The guest's vsock address, if it has one.</summary>
    public uint? VsockCid { get; init; }

    /// <summary>Whether the hypervisor is still making it, so that it has touched none of its memory.</summary>
    public bool HasNotRun { get; init; }

    /// <summary>The process that holds the guest's memory, if it is known and on this host.</summary>
    public int? ProcessId { get; init; }

    /// <summary>The <see cref="TimeProvider"/> timestamp at which its last reboot was seen, if one was.</summary>
    public long? RebootedAt { get; init; }

    /// <summary>The settings that the VM's owner stored with it, unchecked.</summary>
    public XElement? Metadata { get; init; }

    /// <summary>
    /// Under Dynamic Memory, the most that it gets unless a max is stated. Its Maximum RAM is 1 TiB by default, and so
    /// no wish of its owner's. Null for other VMs.
    /// </summary>
    /// <param name="measuredNeed">What its agent found it to need.</param>
    public ByteSize? MostUnasked(ByteSize? measuredNeed) => Demand is var (demand, buffer)
        ? (demand.AtLeast(measuredNeed ?? demand) * buffer).RoundedUp().AtLeast(FullSize)
        : null;

    public bool Has(ResizeObstacle obstacle) => Obstacle == obstacle || LastingObstacles.Contains(obstacle);
}

/// <param name="SeenAt">The <see cref="TimeProvider"/> timestamp at which this sample was first seen.</param>
internal sealed record StatisticsSample(BalloonStatistics Figures, long SeenAt);

/// <param name="AskedAt">The <see cref="TimeProvider"/> timestamp at which the query was sent.</param>
internal sealed record DiskSample(DiskCounters Counters, long AskedAt);

/// <summary>How a target reaches the VM.</summary>
internal enum Steering
{
    /// <summary>Or virtio-mem.</summary>
    Balloon,

    StaticMemory,

    /// <summary>The target is only advice: Hyper-V moves the VM by itself.</summary>
    DynamicMemory,
}
