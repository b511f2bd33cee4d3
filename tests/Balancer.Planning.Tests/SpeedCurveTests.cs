using Balancer.Core.Reports;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Tests;

public class SpeedCurveTests
{
    private static readonly GuestReport Unmeasured =
        new() { Size = MiB(300), Overhead = MiB(100), Floor = MiB(120), Uptime = TimeSpan.Zero };

    /// <summary>Half of each second goes to 1,000 misses, and a further miss would cost twice as much.</summary>
    private readonly SpeedCurve _curve = SpeedCurve.From(Unmeasured with
    {
        Measurement = new Measurement
        {
            Curve = new MissCurve([new(MiB(0), 2000), new(MiB(400), 0)]),
            Price = new MissPrice(0.5, 1000, 0.0005, 0.001),
            WorkingSet = MiB(400),
            Confidence = 1,
        },
    })!;

    [Theory]
    [InlineData(50, 2000, 0.5)]
    [InlineData(300, 1000, 1)]
    [InlineData(400, 500, 4.0 / 3)]
    [InlineData(9000, 0, 2)]
    public void Prediction_AtAVmSize_LeavesOutTheOverhead(double size, double misses, double speedup)
    {
        Assert.Equal(misses, _curve.MissesAt(MiB(size)), 1e-9);
        Assert.Equal(speedup, _curve.SpeedupAt(MiB(size)), 1e-9);
    }

    [Fact]
    public void SmallestSizeWithin_AThirdOfFullSpeed_IsFoundToAMiB() =>
        Assert.InRange(_curve.SmallestSizeWithin(1.0 / 3, MiB(1000)).MiB, 400, 401);

    [Fact]
    public void From_AReportWithNoMeasurement_IsNull() => Assert.Null(SpeedCurve.From(Unmeasured));
}
