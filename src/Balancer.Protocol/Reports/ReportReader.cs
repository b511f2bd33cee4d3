using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Protocol.Reports;

/// <summary>Takes a report off the wire. What it returns is safe to compute with, though it may be a lie.</summary>
internal static class ReportReader
{
    public const int MaxPoints = 512;
    public const int MaxIdleAges = 32;

    // Beyond any real guest, yet small enough that sums and products over a whole host stay finite.
    public const long MaxBytes = 1L << 46;
    public const double MaxCommitLimitPerByte = 1000;
    private const double MaxRate = 1e12;
    private const double MaxCount = 1e12;
    private const double MaxSecondsPerMiss = 3600;
    private const double MaxSeconds = 100 * 365.25 * 24 * 3600;
    private const double MinUsefulShare = 1e-9;

    /// <exception cref="InvalidDataException">The report is refused; the message names the field and why.</exception>
    public static GuestReport Read(V1.Report wire) => new()
    {
        Size = wire.SizeBytes > 0 ? Size(wire.SizeBytes, "size_bytes") : throw Refuse("size_bytes is zero"),
        Overhead = Size(wire.OverheadBytes, "overhead_bytes"),
        Floor = Size(wire.FloorBytes, "floor_bytes"),
        Free = Size(wire.FreeBytes, "free_bytes"),
        Net = wire.Net is { } net ? Read(net) : null,
        Burst = Size(wire.BurstBytes, "burst_bytes"),
        Uptime = Duration(wire.UptimeSeconds, "uptime_seconds"),
        Measurement = wire.Measurement is { } measurement ? Read(measurement, MaxPoints) : null,
        MeasurementAge = Duration(wire.MeasurementAgeSeconds, "measurement_age_seconds"),
        StallShare = Number(wire.StallShare, 1, "stall_share"),
        BusyShare = wire.HasBusyShare ? Number(wire.BusyShare, 1, "busy_share") : null,
        Idle = ReadIdle(wire),
        Urgent = wire.Urgent,
        Tracking = wire.Tracking,
        PhaseCounter = WireText.Check(wire.PhaseCounter, WireText.MaxNameLength, "phase_counter"),
        Sources = WireText.Check(wire.Sources, WireText.MaxNameLength, "sources"),
        Gaps = WireText.Check(wire.Gaps, WireText.MaxSentenceLength, "gaps"),
        Elastic = wire.Elastic is { } demand ? Read(demand) : null,
        Containers = wire.Containers.Count <= ContainerReport.MostInReport
            ? wire.Containers.Select(Read).ToArray()
            : throw Refuse($"there are more than {ContainerReport.MostInReport} containers"),
    };

    private static SafetyNet Read(V1.SafetyNet wire) => new()
    {
        SwapFree = Size(wire.SwapFreeBytes, "swap_free_bytes"),
        Anonymous = Size(wire.AnonymousBytes, "anonymous_bytes"),
        Committed = Size(wire.CommittedBytes, "committed_bytes"),
        CommitLimit = wire.HasCommitLimitBytes ? Size(wire.CommitLimitBytes, "commit_limit_bytes") : null,
        CommitLimitPerByte = Number(wire.CommitLimitPerByte, MaxCommitLimitPerByte, "commit_limit_per_byte"),
        OomKills = wire.HasOomKills ? (long)Number((long)wire.OomKills, MaxCount, "oom_kills") : null,
        DeflatesOnOom = wire.DeflatesOnOom,
    };

    private static ElasticDemand Read(V1.ElasticDemand wire) => new(
        Size(wire.FromSizeBytes, "from_size_bytes"),
        Size(wire.HeldBytes, "held_bytes"),
        Size(wire.WantedBytes, "wanted_bytes"),
        Number(wire.SecondsSaved, 1, "seconds_saved"));

    private static ContainerReport Read(V1.ContainerReport wire) => new(
        WireText.Check(wire.Name, WireText.MaxSentenceLength, "a container's name"),
        Size(wire.AnonymousBytes, "anonymous_bytes"),
        Size(wire.CacheBytes, "cache_bytes"),
        Number(wire.StallShare, 1, "a container's stall_share"))
    {
        Measurement = wire.Measurement is { } measurement ? Read(measurement, CurveThinning.MostPoints) : null,
        Protected = wire.HasProtectedBytes ? Size(wire.ProtectedBytes, "protected_bytes") : null,
        Limit = wire.HasLimitBytes ? Size(wire.LimitBytes, "limit_bytes") : null,
    };

    private static Measurement Read(V1.Measurement wire, int mostPoints) => new()
    {
        Curve = ReadCurve(wire, mostPoints),
        Price = Read(wire.Price ?? throw Refuse("the measurement has no price")),
        WorkingSet = Size(wire.WorkingSetBytes, "working_set_bytes"),
        Confidence = Number(wire.Confidence, 1, "confidence"),
        Samples = wire.HasSamples ? (long)Number((long)wire.Samples, MaxCount, "samples") : null,
        ReferencesPerSecond = Number(wire.ReferencesPerSecond, MaxRate, "references_per_second"),
        FirstReadsPerSecond = Number(wire.FirstReadsPerSecond, MaxRate, "first_reads_per_second"),
        ReadAheadPerSecond = Number(wire.ReadAheadPerSecond, MaxRate, "read_ahead_per_second"),
        DirectReadsPerSecond = Number(wire.DirectReadsPerSecond, MaxRate, "direct_reads_per_second"),
    };

    private static MissPrice Read(V1.MissPrice wire) => new(
        Number(wire.UsefulShare, 1, "useful_share") >= MinUsefulShare
            ? wire.UsefulShare
            : throw Refuse($"useful_share is below the limit of {MinUsefulShare}"),
        Number(wire.PaidMissesPerSecond, MaxRate, "paid_misses_per_second"),
        Number(wire.SecondsPerMiss, MaxSecondsPerMiss, "seconds_per_miss"),
        Number(wire.SecondsPerNewMiss, MaxSecondsPerMiss, "seconds_per_new_miss"));

    private static MissCurve ReadCurve(V1.Measurement wire, int mostPoints)
    {
        if (wire.Points.Count == 0 || wire.Points.Count > mostPoints)
        {
            throw Refuse($"the curve has {wire.Points.Count} points, and must have 1 to {mostPoints}");
        }

        var points = wire.Points.Select(Read).ToArray();
        for (var index = 1; index < points.Length; index++)
        {
            if (points[index].Size <= points[index - 1].Size)
            {
                throw Refuse($"the curve's sizes do not rise at point {index + 1}");
            }

            if (points[index].MissesPerSecond > points[index - 1].MissesPerSecond)
            {
                throw Refuse($"the curve's misses rise with more memory at point {index + 1}");
            }
        }

        return new MissCurve(points);
    }

    private static IdleMemory[] ReadIdle(V1.Report wire)
    {
        if (wire.Idle.Count > MaxIdleAges)
        {
            throw Refuse($"idle has {wire.Idle.Count} entries, and may have {MaxIdleAges}");
        }

        var ages = wire.Idle.Select(Read).ToArray();
        for (var index = 1; index < ages.Length; index++)
        {
            if (ages[index].For <= ages[index - 1].For)
            {
                throw Refuse($"the idle times do not rise at entry {index + 1}");
            }

            if (ages[index].Size > ages[index - 1].Size)
            {
                throw Refuse($"idle memory rises with a longer time at entry {index + 1}");
            }
        }

        return ages;
    }

    private static IdleMemory Read(V1.IdleMemory wire) =>
        new(Duration(wire.IdleSeconds, "idle_seconds"), Size(wire.IdleBytes, "idle_bytes"));

    private static CurvePoint Read(V1.CurvePoint wire) => new(
        Size(wire.SizeBytes, "a point's size_bytes"),
        Number(wire.MissesPerSecond, MaxRate, "a point's misses_per_second"));

    private static ByteSize Size(ulong bytes, string field) => (long)bytes switch
    {
        < 0 => throw Refuse($"{field} is negative"),
        > MaxBytes => throw Refuse($"{field} is above the limit of {new ByteSize(MaxBytes)}"),
        _ => new ByteSize((long)bytes),
    };

    private static TimeSpan Duration(double seconds, string field) =>
        TimeSpan.FromSeconds(Number(seconds, MaxSeconds, field));

    private static double Number(double value, double max, string field) => value switch
    {
        double.NaN => throw Refuse($"{field} is not a number"),
        double.PositiveInfinity or double.NegativeInfinity => throw Refuse($"{field} is infinite"),
        < 0 => throw Refuse($"{field} is negative"),
        _ when value > max => throw Refuse($"{field} is above the limit of {max}"),
        // Negative zero would turn a later division into negative infinity.
        _ => Math.Abs(value),
    };

    private static InvalidDataException Refuse(string cause) => new(cause);
}
