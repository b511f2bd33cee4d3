using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

public sealed class SlowReuseTests
{
    private const int Half = SampledGuest.Pages / 2;

    public static TheoryData<int, int, bool> Loads => new()
    {
        { 8, 25, false }, { 8, 60, false }, { 8, 600, false }, { 64, 600, false }, { 256, 3600, false },
        { 8, 60, true }, { 64, 600, true },
    };

    [Theory]
    [MemberData(nameof(Loads))]
    public void SteadyLoad_IsMeasuredInThreeRoundsAndNeverConfidentlyTooSmall(int gib, int period, bool isRandom)
    {
        var (size, random) = (ByteSize.FromGiB(gib), new Random(1));
        var guest = new SampledGuest(
            size, (from, to) => Sweep(from, to, period).Select(page => isRandom ? random.Next(Half) : page));

        var measurements = guest.Run(3 * period).ConvertAll(report => report.Measurement!);

        Assert.InRange(measurements[^1].WorkingSet / (size / 2), 0.9, 1.1);
        Assert.InRange(measurements[^1].Confidence, 0.8, 1);
        Assert.InRange(measurements[^1].Curve.MissesAt(ByteSize.Zero) / (size.Pages / 2 / period), 0.6, 1.4);
        Assert.DoesNotContain(measurements, one => one.Confidence >= 0.5 && one.WorkingSet < size * 0.45);
    }

    [Fact]
    public void SlowLoad_LetsTrackingSleep()
    {
        var reports = new SampledGuest(ByteSize.FromGiB(64), (from, to) => Sweep(from, to, 600)).Run(3600);

        Assert.InRange(SecondsOn(reports) / 3600, 0.01, 0.05);
    }

    [Fact]
    public void Job_OnceInSixMinutes_KeepsItsLongRunRateBetweenRunsAndLapsesAfterTwoMissed()
    {
        var size = ByteSize.FromGiB(4);
        var reports = new SampledGuest(
            size, (from, to) => from < 1500 && from % 360 is >= 100 and < 106 ? Sweep(from, to, 6) : []).Run(2400);

        var between = reports.Last(report => report.Uptime.TotalSeconds < 1400);
        Assert.InRange(between.Measurement!.WorkingSet / (size / 2), 0.95, 1.05);
        Assert.InRange(between.Measurement.Curve.MissesAt(size / 4) / (size.Pages / 2 / 360), 0.9, 1.1);
        Assert.InRange(between.Measurement.Samples!.Value, 1.5 * Half, 2 * Half);
        Assert.Equal([size, size / 2], [IdleFor(between, 120), IdleFor(between, 300)]);
        Assert.InRange(between.Idle[^1].For.TotalSeconds, 1370, 1400);
        Assert.Equal(ByteSize.Zero, reports[^1].Measurement!.WorkingSet);
    }

    [Fact]
    public void SpellsOfWork_LeaveTheCurveOfTheRestBetweenThem()
    {
        var reports = new SampledGuest(
            ByteSize.FromGiB(1), (from, _) => from % 120 < 60 ? Enumerable.Range(0, Half) : []).Run(470);

        Assert.Equal(ByteSize.Zero, reports[^1].Measurement!.WorkingSet);
    }

    [Fact]
    public void ChangeThatNoCounterShows_IsFoundByTheScansOfASleep()
    {
        var reports = new SampledGuest(
            ByteSize.FromGiB(1), (from, _) => Enumerable.Range(0, from < 200 ? Half / 2 : Half)).Run(220);

        Assert.InRange(reports[^1].Measurement!.WorkingSet.MiB, 490, 520);
    }

    [Fact]
    public void Job_WhoseFileNoLongerFits_AsksForMoreBetweenRuns()
    {
        var cache = new CacheRecorder(new ReuseRecorder(new TreeStack(), 256, 1000), new(new TreeStack(), 1000), 256);
        var (size, builder) = (ByteSize.FromMiB(200), new CurveBuilder(1e-6));
        cache.ResidentPages = size.Pages;
        for (ulong read = 0; read < 4 * 300; read++)
        {
            cache.Evicted(file: 1, (read + 100) % 300);
            cache.Loaded(file: 1, read % 300);
            cache.Read(file: 1, read % 300);
            cache.EndStep(TimeSpan.FromSeconds(read % 300 == 299 ? 300 : 0.01), isTracking: false);
        }

        cache.EndStep(GuestMonitor.Interval, isTracking: true);
        var (levels, quiet) = (new MemoryLevels { Size = size, Resident = size }, new Activity { Seconds = 2 });
        var none = ReuseSample.Blind(ByteSize.Zero);
        builder.Add(new(levels, quiet, none, cache.Reuse.Collect()!, new(), cache.CollectLoads()), quiet);

        Assert.InRange(builder.Measurement!.WorkingSet.MiB, 290, 310);
        Assert.Equal(0, builder.Measurement.Price.PaidMissesPerSecond);
    }

    /// <summary>A loop over half of the pages.</summary>
    private static IEnumerable<int> Sweep(double from, double to, double period)
    {
        var (first, end) = ((int)(from / period * Half), (int)(to / period * Half));
        return Enumerable.Range(first, end - first).Select(page => page % Half);
    }

    private static ByteSize IdleFor(GuestReport report, double seconds) =>
        report.Idle.Single(idle => idle.For.TotalSeconds == seconds).Size;

    private static double SecondsOn(List<GuestReport> reports) => reports.Zip(reports.Skip(1))
        .Sum(pair => pair.First.Tracking ? (pair.Second.Uptime - pair.First.Uptime).TotalSeconds : 0);
}
