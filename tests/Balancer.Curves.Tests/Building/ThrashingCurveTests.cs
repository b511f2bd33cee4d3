using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tests.Building;

public sealed class ThrashingCurveTests
{
    [Fact]
    public void Curve_WhileScansShowOnlyShallowHits_StillRisesJustBelowTheResidentSize()
    {
        // A uniform load of 300 MiB in 240: 3,000 misses a second, so 50 more for each MiB that is taken.
        var resident = ByteSize.FromMiB(240);
        var (shallow, loads) = (new DistanceHistogram(), new LoadSample());
        shallow.Spread(0, resident.Pages / 2, 15_000);
        loads.Reloads.Spread(0, ByteSize.FromMiB(60).Pages, 6000);
        var interval = new IntervalSample(
            new MemoryLevels { Size = resident, Resident = resident, Mapped = resident, SwapFree = resident * 4 },
            new Activity { Seconds = 2, SwapMisses = 6000 },
            new ReuseSample(shallow, 0, resident / 2),
            ReuseSample.Blind(ByteSize.Zero),
            loads,
            null);

        var curve = new PooledIntervals([interval]).Curve;

        Assert.Equal(4000, curve.MissesAt(ByteSize.FromMiB(220)), tolerance: 150);
    }
}
