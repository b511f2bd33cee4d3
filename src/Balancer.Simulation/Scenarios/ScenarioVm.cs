using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Simulation.Scenarios;

internal enum AgentKind
{
    Honest,

    /// <summary>Claims to be full and thrashing, to vmbal and to every baseline that asks the guest.</summary>
    Lying,

    /// <summary>vmbal has only the balloon's statistics.</summary>
    None,
}

internal enum BalloonKind
{
    Virtio,

    /// <summary>Linux's on Hyper-V, which takes only available memory and leaves a reserve of that.</summary>
    HyperV,
}

/// <summary>One guest. The defaults are those of a guest in the lab.</summary>
/// <param name="Memory">Its full size.</param>
internal sealed record ScenarioVm(string Name, ByteSize Memory, Workload Load)
{
    public const int DefaultDiskIops = 3000;
    public const double DefaultDiskSeconds = 220e-6;

    private const double OverheadShare = 0.02;

    private static readonly ByteSize LeastOverhead = ByteSize.FromMiB(72);

    /// <summary>The guests have long since booted when a run starts.</summary>
    public VmSettings Settings { get; init; } = new() { BootHold = TimeSpan.Zero };

    /// <summary>What the kernel, its watermarks and the load's program hold.</summary>
    public ByteSize Overhead { get; init; } = DefaultOverhead(Memory);

    public int DiskIops { get; init; } = DefaultDiskIops;

    /// <summary>What one request takes while the disk is under its limit.</summary>
    public double DiskSeconds { get; init; } = DefaultDiskSeconds;

    /// <summary>Its processor's speed, where that of the lab's emulated one is 1.</summary>
    public double CpuSpeed { get; init; } = 1;

    public AgentKind Agent { get; init; }

    public BalloonKind Balloon { get; init; }

    public VmLimits Limits => VmLimits.From(Settings, Memory);

    public static ByteSize DefaultOverhead(ByteSize memory) => LeastOverhead + (memory * OverheadShare);
}
