using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>Turns an agent's report into figures.</summary>
internal static class ReportFigures
{
    /// <summary>No disk is faster, whatever a guest claims.</summary>
    private const double LeastSecondsPerPage = 1e-7;

    /// <summary>
    /// Tracking wakes well within this even in a steady phase, so an older curve means that it broke.
    /// </summary>
    private static readonly TimeSpan OldestCurve = TimeSpan.FromMinutes(5);

    /// <summary>A longer one is junk, and would overflow the clock.</summary>
    private static readonly TimeSpan LongestUptime = TimeSpan.FromDays(100 * 365);

    /// <param name="missing">What the hypervisor counts and the guest does not have. It holds no pages.</param>
    public static GuestFigures Read(GuestReport report, TimeSpan arrivedAt, ByteSize missing)
    {
        report = report with
        {
            Size = report.Size + missing,
            Overhead = report.Overhead + missing,
            Floor = report.Floor + missing,
            Elastic = report.Elastic is { } elastic ? elastic with { From = elastic.From + missing } : null,
        };
        var figures = new GuestFigures
        {
            At = arrivedAt,
            Size = report.Size,
            Floor = report.Floor.RoundedUp(),
            Free = report.Free,
            Stall = report.StallShare,
            Pinned = PinnedIn(report),
            Net = report.Net,
            BurstNeed = report.Burst > ByteSize.Zero ? (report.Size + report.Burst).RoundedUp() : ByteSize.Zero,
            FromAgent = true,
            Busy = report.BusyShare,
            OomKills = report.Net?.OomKills,
            Elastic = report.Elastic?.Held,
        };
        if (report.Measurement is null || report.MeasurementAge > OldestCurve)
        {
            return figures;
        }

        var price = report.Measurement.Price;
        return figures with
        {
            Curve = SpeedCurve.From(report),
            MeasuredAt = arrivedAt - report.MeasurementAge,
            Confidence = report.Measurement.Confidence,
            Samples = report.Measurement.Samples is { } samples ? Math.Max(1, samples) : null,
            SecondsPerPage = Math.Clamp(price.SecondsPerNewMiss, LeastSecondsPerPage, 1),
            ReadPerSecond = ByteSize.FromPages(Math.Min(
                price.PaidMissesPerSecond + report.Measurement.FirstReadsPerSecond, 1 / LeastSecondsPerPage)),
        };
    }

    /// <summary>Only such a report may be read.</summary>
    public static bool IsPlausible(GuestReport report) =>
        report.Size.IsPlausible() && report.Size.Bytes > 0
        && report.Overhead.IsPlausible()
        && report.Floor.IsPlausible()
        && report.Free.IsPlausible()
        && report.Burst.IsPlausible()
        && (report.Net is null || IsPlausible(report.Net))
        && report.BusyShare is null or (>= 0 and <= 1)
        && report.StallShare is >= 0 and <= 1
        && report.Uptime >= TimeSpan.Zero && report.Uptime <= LongestUptime
        && report.MeasurementAge >= TimeSpan.Zero
        && report.Elastic?.SecondsSaved is null or (>= 0 and <= 1)
        && (report.Measurement is null || IsPlausible(report.Measurement));

    public static bool IsPlausible(SafetyNet net) =>
        net.SwapFree.IsPlausible()
        && net.Anonymous.IsPlausible()
        && net.Committed >= ByteSize.Zero
        && net.CommitLimit?.Bytes is null or >= 0
        && IsAmount(net.CommitLimitPerByte);

    /// <summary>
    /// Cold memory with no swap to go to is reported both as overhead and as anonymous. The floor has it only once.
    /// </summary>
    private static ByteSize PinnedIn(GuestReport report)
    {
        var anonymous = report.Net?.Anonymous ?? ByteSize.Zero;
        var swappable = anonymous.AtMost(report.Net?.SwapFree ?? ByteSize.Zero);
        return (report.Overhead + anonymous).AtMost(report.Floor.AtLeast(report.Overhead) + swappable);
    }

    private static bool IsPlausible(Measurement measurement) =>
        measurement.Confidence is >= 0 and <= 1
        && measurement.Price.UsefulShare is > 0 and <= 1
        && IsAmount(measurement.FirstReadsPerSecond)
        && IsAmount(measurement.Price.PaidMissesPerSecond)
        && IsAmount(measurement.Price.SecondsPerMiss)
        && IsAmount(measurement.Price.SecondsPerNewMiss)
        && IsPlausible(measurement.Curve.Points);

    private static bool IsPlausible(IReadOnlyList<CurvePoint> points) =>
        points.Count > 0
        && points.All(point => point.Size.IsPlausible() && IsAmount(point.MissesPerSecond))
        && points.Zip(points.Skip(1)).All(pair =>
            pair.First.Size <= pair.Second.Size && pair.First.MissesPerSecond >= pair.Second.MissesPerSecond);

    private static bool IsAmount(double value) => double.IsFinite(value) && value >= 0;
}
