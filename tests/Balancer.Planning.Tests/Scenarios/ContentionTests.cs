using Balancer.Core.Reports;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>VMs that both need the same memory.</summary>
public class ContentionTests
{
    [Fact]
    public void ExcessOfSlowdown_ThatLasts_TakesMemoryBack_TheSoonerTheLargerItIs()
    {
        double[] losses = [0.06, 0.09, 0.6];

        var seconds = Array.ConvertAll(losses, loss => SecondsUntilRepaid(loss, lasting: 60));

        Assert.DoesNotContain(null, seconds);
        Assert.True(seconds[0] > seconds[1] && seconds[1] > seconds[2], string.Join(", ", seconds));
    }

    [Fact]
    public void ExcessOfSlowdown_InOneCurveOnly_MovesNothing() =>
        Assert.Null(SecondsUntilRepaid(loss: 0.08, lasting: 2));

    [Fact]
    public void TriflingGain_DoesNotTakeTheMarginOfAVmAtItsCliff()
    {
        var (atCliff, longTailed) = (Vm("at-cliff", 440, 300), Vm("long-tailed", 200, 30));
        var host = new ModelHost(640, atCliff, longTailed);

        longTailed.AlterReport = report => report.Measurement is null ? report : WithLongTail(report, loss: 0.03);
        host.Run(60);

        Assert.InRange(atCliff.Size, 425, 440);
    }

    private static double? SecondsUntilRepaid(double loss, double lasting)
    {
        var (borrower, lender) = (Vm("borrower", 440, 345), Vm("lender", 200, 30));
        var host = new ModelHost(640, borrower, lender);
        host.Run(60);
        lender.AlterReport = report => host.Now.TotalSeconds <= 60 + lasting ? WithLongTail(report, loss) : report;
        return host.RunUntil(() => borrower.Size < 420, 60) ? host.Now.TotalSeconds - 60 : null;
    }

    /// <summary>A curve that falls evenly from the guest's size at the start to its fair share.</summary>
    private static GuestReport WithLongTail(GuestReport report, double loss)
    {
        const double SecondsPerMiss = 0.001;
        var misses = loss / SecondsPerMiss;
        var curve = new MissCurve([new(MiB(200) - report.Overhead, misses), new(MiB(320) - report.Overhead, 0)]);
        var price = new MissPrice(1 - loss, misses, SecondsPerMiss, SecondsPerMiss);
        var measurement = report.Measurement! with { Curve = curve, Price = price };
        return report with { Measurement = measurement, MeasurementAge = TimeSpan.Zero, StallShare = loss };
    }

    private static ModelVm Vm(string name, double size, double workingSet) =>
        new(name, 512, size, new ModelGuest(512, workingSet) { Overhead = 95 });
}
