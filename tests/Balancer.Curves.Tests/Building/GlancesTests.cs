using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tests.Building;

public sealed class GlancesTests
{
    private const int Sampled = 2000;
    private const int Stride = 64;
    private const double Pages = Sampled * Stride;

    [Theory]
    [InlineData(6)]
    [InlineData(25)]
    [InlineData(75)]
    public void RandomReferences_GiveTheirStraightCurve(double referencesPerPage)
    {
        var curve = Measure(_ => referencesPerPage);

        Assert.InRange(curve.MissesAt(Part(0.5)) / (referencesPerPage * Pages * 0.5), 0.85, 1.15);
        Assert.InRange(curve.MissesAt(Part(0.75)) / (referencesPerPage * Pages * 0.25), 0.85, 1.15);
    }

    [Fact]
    public void AFewHotPages_DoNotMakeTheRestLookHot()
    {
        var curve = Measure(page => page < Sampled / 10 ? 1000 : 4);

        Assert.InRange(curve.MissesAt(Part(0.55)) / (4 * Pages * 0.45), 0.75, 1.25);
    }

    [Fact]
    public void ASeriesThatBrokeOff_ShowsNothing()
    {
        var glances = new Glances(Sampled, Stride);
        glances.Touch(0);
        glances.EndGlance(Glances.Length);

        Assert.Equal(0, glances.ToHits().Total);
    }

    [Fact]
    public void TwoLowerBounds_JoinToTheHigherAtEachSize()
    {
        var (steep, wide) = (new DistanceHistogram(), new DistanceHistogram());
        steep.Spread(0, Pages / 2, 8000);
        wide.Spread(0, Pages, 1000);

        var joined = new MissCurve(SharedMemoryCurve.Of(steep.AtLeast(wide)));

        Assert.Equal(4000, joined.MissesAt(Part(0.25)), 10.0);
        Assert.Equal(250, joined.MissesAt(Part(0.75)), 10.0);
    }

    private static ByteSize Part(double share) => ByteSize.FromPages(Pages * share);

    private static MissCurve Measure(Func<int, double> referencesPerSecond)
    {
        var random = new Random(1);
        var glances = new Glances(Sampled, Stride);
        for (var glance = 0; glance < Glances.Count; glance++)
        {
            for (var page = 0; page < Sampled; page++)
            {
                if (random.NextDouble() > Math.Exp(-referencesPerSecond(page) * Glances.Length.TotalSeconds))
                {
                    glances.Touch(page);
                }
            }

            glances.EndGlance(Glances.Length);
        }

        return new MissCurve(SharedMemoryCurve.Of(glances.ToHits()));
    }
}
