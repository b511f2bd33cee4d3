using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Model;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.LongRuns.Hosts;

/// <summary>A host of model guests, and what they do for hours or days.</summary>
internal sealed record LongHost(string Name, ByteSize Pool, TimeSpan Length, IReadOnlyList<LongVm> Vms)
{
    public double? MaxSlowdown { get; init; } = PoolSettings.DefaultMaxSlowdown;

    public VmLimits[] Limits => [.. Vms.Select(vm => VmLimits.From(vm.Settings, MiB(vm.Full)))];

    /// <summary>The fixed split, at which every run starts.</summary>
    public ByteSize[] FairShares => Planning.Guard.Shares.FairShares.Divide(Pool, Limits);
}

/// <summary>One guest of such a host. Sizes are in MiB, and speeds in MiB a second.</summary>
/// <param name="Demand">In order, from time zero on.</param>
internal sealed record LongVm(string Name, double Full, IReadOnlyList<DemandStep> Demand)
{
    public const double DefaultBalloonSpeed = 500;
    public const double DefaultDiskSpeed = 100;

    public VmSettings Settings { get; init; } = new() { BootHold = TimeSpan.Zero };

    /// <summary>What its kernel holds.</summary>
    public double Overhead { get; init; }

    public double Swap { get; init; } = Full;

    public double BalloonSpeed { get; init; } = DefaultBalloonSpeed;

    public double DiskSpeed { get; init; } = DefaultDiskSpeed;

    public GuestTraits Traits { get; init; } = new();

    /// <summary>A liar claims to thrash whenever it works, so that its history is false too.</summary>
    public AgentKind Agent { get; init; }
}

/// <summary>What a guest does from one moment until the next step.</summary>
/// <param name="Set">The MiB that it works on, its overhead left out.</param>
internal readonly record struct DemandStep(TimeSpan At, double Set, bool Works = true)
{
    /// <summary>The share of its time that it waits for a backup's reads.</summary>
    public double Streams { get; init; }
}
