using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tests.Stacks;
using CsCheck;

namespace Balancer.Curves.Tests.Building;

public sealed class CurveShapeTests
{
    [Fact]
    public void SharedMemory_KeepsTheQuickerLoopFirst()
    {
        // In the second that the quick loop takes, the slow one brings in a tenth of its pages.
        var (quick, slow) = (new DistanceHistogram(), new DistanceHistogram());
        quick.Add(20_000, 20_000);
        slow.Add(50_000, 5_000);

        var curve = new MissCurve(SharedMemoryCurve.Of(quick, slow));

        Assert.Equal(25_000, curve.MissesAt(ByteSize.FromPages(24_000)), 1.0);
        Assert.Equal(5_000, curve.MissesAt(ByteSize.FromPages(26_000)), 1.0);
        Assert.Equal(5_000, curve.MissesAt(ByteSize.FromPages(69_000)), 1.0);
        Assert.Equal(0, curve.MissesAt(ByteSize.FromPages(71_000)));
    }

    [Fact]
    public void Footprint_OfRandomReferences_GivesTheirStraightCurve()
    {
        const double Pages = 50_000, Rate = 40_000;
        var footprint = new Footprint();
        foreach (var age in Enumerable.Range(0, 17).Select(step => 0.06 + (step * 0.5)))
        {
            footprint.Add(TimeSpan.FromSeconds(age), ByteSize.FromPages(Pages * (1 - Math.Exp(-Rate * age / Pages))));
        }

        var sample = footprint.ToSample(ByteSize.Zero);

        var curve = new MissCurve(SharedMemoryCurve.Of(sample.HitsPerSecond));
        Assert.InRange(curve.MissesAt(ByteSize.FromPages(Pages / 2)) / Rate, 0.45, 0.55);
        Assert.InRange(curve.WorkingSet(Rate).Pages / Pages, 0.98, 1.01);
    }

    [Fact]
    public void Thinning_OfAnyCurve_LeavesFewOrderedPointsAndBothEnds()
    {
        var steps = Gen.Select(Gen.Int[0, 3], Gen.Double[0.5, 1.0]).Array[1, 600];
        steps.Check(
            100,
            curve =>
            {
                List<CurvePoint> points = [new(ByteSize.Zero, 1e6)];
                foreach (var (mib, factor) in curve)
                {
                    points.Add(new(points[^1].Size + ByteSize.FromMiB(mib), points[^1].MissesPerSecond * factor));
                }

                var thinned = CurveThinning.Thin(points).Points;

                Assert.InRange(thinned.Count, 2, CurveThinning.MostPoints);
                Assert.Equal((points[0], points[^1].MissesPerSecond), (thinned[0], thinned[^1].MissesPerSecond));
                Assert.All(thinned.Zip(thinned.Skip(1)), pair => Assert.True(
                    pair.First.Size < pair.Second.Size && pair.First.MissesPerSecond >= pair.Second.MissesPerSecond));
            });
    }
}
