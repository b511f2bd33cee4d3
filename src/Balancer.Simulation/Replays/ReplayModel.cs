using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Replays;

/// <summary>What a recording does not tell, and so is assumed of every VM.</summary>
internal sealed record ReplayModel
{
    /// <summary>Null is a quarter of each VM's full size.</summary>
    public ByteSize? Min { get; init; }

    public double? MaxSlowdown { get; init; } = PoolSettings.DefaultMaxSlowdown;

    public ByteSize BalloonPerSecond { get; init; } = MiB(LongVm.DefaultBalloonSpeed);

    public ByteSize DiskPerSecond { get; init; } = MiB(LongVm.DefaultDiskSpeed);

    public GuestTraits Traits { get; init; } = new();
}
