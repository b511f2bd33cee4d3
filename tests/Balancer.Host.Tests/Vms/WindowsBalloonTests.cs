using Balancer.Core.Reports;
using Balancer.Host.Vms;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Vms;

/// <summary>A guest of 8 GiB that uses 2. virtio-win's balloon.c takes its pages by MmAllocatePagesForMdlEx.</summary>
public sealed class WindowsBalloonTests
{
    private readonly WindowsBalloon _balloon = new();

    [Fact]
    public void BalloonedToFive_ItStillNeedsTwo()
    {
        var report = Correct(ballooned: 3, size: 5, at: 0);

        Assert.Equal((5, 2.125, 0.125), (report.Size.GiB, report.Floor.GiB, report.Overhead.GiB));
        Assert.Equal((2, 0), (report.Measurement!.WorkingSet.GiB, report.Measurement.Curve.MissesAt(FromGiB(2))));
        Assert.Equal(1000, report.Measurement.Curve.MissesAt(FromGiB(1)));
        Assert.Equal((2, 2, 9), (report.Net!.Anonymous.GiB, report.Net.Committed.GiB, report.Net.CommitLimit?.GiB));
    }

    [Fact]
    public void WhileTheReadingIsAheadOfTheReport_TheFloorIsNeverTooLow()
    {
        Correct(ballooned: 0, size: 8, at: 0);

        Assert.Equal(2.125, Correct(ballooned: 0, size: 6, at: 1).Floor.GiB);
        Assert.InRange(Correct(ballooned: 2, size: 5, at: 2).Floor.GiB, 2.125, 4.125);
        Assert.Equal(2.125, Correct(ballooned: 3, size: 5, at: 6).Floor.GiB);
    }

    [Fact]
    public void MeasurementFromBeforeAShrink_IsLeftAsItWas()
    {
        var before = Correct(ballooned: 0, size: 8, at: 0);

        var asleep = Report(ballooned: 3) with { Measurement = before.Measurement, MeasurementAge = Seconds(60) };

        Assert.Equal(2, _balloon.Correct(asleep, FromGiB(5), Seconds(60)).Measurement!.WorkingSet.GiB);
    }

    private static TimeSpan Seconds(int count) => TimeSpan.FromSeconds(count);

    private static GuestReport Report(int ballooned)
    {
        var inUse = FromGiB(2 + ballooned);
        return new GuestReport
        {
            Size = FromGiB(8),
            Uptime = TimeSpan.Zero,
            Overhead = FromMiB(128),
            Floor = inUse + FromMiB(128),
            Net = new() { SwapFree = FromGiB(4), Anonymous = inUse, Committed = inUse, CommitLimit = FromGiB(12) },
            Measurement = new()
            {
                Curve = new([new(Zero, 1000), new(inUse - FromMiB(1), 1000), new(inUse, 0)]),
                Price = default!,
                WorkingSet = inUse,
                Confidence = 0.4,
            },
        };
    }

    private GuestReport Correct(int ballooned, int size, int at) =>
        _balloon.Correct(Report(ballooned), FromGiB(size), Seconds(at));
}
