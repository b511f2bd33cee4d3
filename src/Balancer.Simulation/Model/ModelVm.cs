using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;

namespace Balancer.Simulation.Model;

/// <summary>
/// A guest as its hypervisor shows it, with switches for the ways in which that goes wrong. Sizes in MiB.
/// </summary>
internal sealed class ModelVm(string name, double full, double size, ModelGuest guest)
{
    private static readonly TimeSpan ReportInterval = TimeSpan.FromSeconds(1);

    private readonly Queue<(GuestReport Report, TimeSpan ArrivesAt)> _reports = new();
    private (ByteSize Target, TimeSpan LandsAt, bool IsAnswered)? _onTheWay;
    private (Timed<ByteSize> Reading, TimeSpan ArrivesAt)? _query;
    private ByteSize? _waiting;
    private double _landed = size;
    private TimeSpan _reportAt;
    private double _pagingStall;

    public ModelVm(string name, double full, double size, double needs)
        : this(name, full, size, new ModelGuest(full, needs * 0.9) { Overhead = needs * 0.1, Floor = needs * 0.2 })
    {
    }

    public string Name => name;

    public double Full { get; } = full;

    public ModelGuest Guest => guest;

    public VmSettings Settings { get; set; } = new();

    public double Min => Settings.Min?.MiB ?? (Full / 4);

    public double Size { get; private set; } = size;

    /// <summary>By how much its size changed in the last tick.</summary>
    public double LastChange { get; private set; }

    /// <summary>The target in force in the hypervisor. Setting it acts as another controller.</summary>
    public double Target { get; set; } = size;

    /// <summary>The most that it may come to hold with no further command.</summary>
    public double Exposure => Math.Max(Math.Max(Size, Target), Commanded);

    /// <summary>The highest of the service's own targets that is in force or may still land.</summary>
    public double Commanded =>
        Math.Max(Math.Min(Target, _landed), Math.Max(_onTheWay?.Target.MiB ?? 0, _waiting?.MiB ?? 0));

    public bool HasTargetOnTheWay => _onTheWay is not null || _waiting is not null;

    /// <summary>The speeds of its balloon while nothing is wrong with it.</summary>
    public (double Shrink, double Grow) UsualSpeeds { get; init; } = (full / 4, full);

    public double ShrinkSpeed { get; set; } = full / 4;

    public double GrowSpeed { get; set; } = full;

    /// <summary>The size below which its balloon never goes.</summary>
    public double StopsAt { get; set; }

    /// <summary>What its process holds, where the host counts that and not its size.</summary>
    public double Touched { get; set; } = double.MaxValue;

    public TimeSpan SendDelay { get; set; }

    public bool LosesSends { get; set; }

    /// <summary>Whether a call that sets a target fails, although the target lands.</summary>
    public bool LosesAnswers { get; set; }

    public bool AnswersQueries { get; set; } = true;

    public TimeSpan QueryDelay { get; set; }

    public TimeSpan ReportDelay { get; set; }

    public bool CanResize { get; set; } = true;

    public bool HasAgent { get; set; } = true;

    public bool HasStatistics { get; set; }

    /// <summary>Whether the hypervisor counts its reads, and its set is cache as far as its traits say.</summary>
    public bool HasDiskCounters { get; set; }

    public bool DeflatesOnOom { get; set; }

    public IReadOnlyList<string> Disks { get; init; } = [];

    /// <summary>Whether the host knows when it booted.</summary>
    public bool ShowsBoot { get; set; }

    /// <summary>Null loses the report.</summary>
    public Func<GuestReport, GuestReport?> AlterReport { get; set; } = report => report;

    public Func<BalloonStatistics, BalloonStatistics> AlterStatistics { get; set; } = statistics => statistics;

    /// <summary>What has reached the service.</summary>
    public VmObservation Seen { get; private set; } = new(name);

    public VmDecision Decision { get; private set; } = new(name, VmState.Unreachable);

    public List<(TimeSpan At, VmDecision Decision)> History { get; } = [];

    public IEnumerable<double> Sent => History.Select(entry => entry.Decision.Send?.MiB).OfType<double>();

    /// <summary>The seconds' worth of work that it has done.</summary>
    public double Work => guest.Work;

    public bool WasEver(VmState state) => History.Any(entry => entry.Decision.State == state);

    public void Reboot(TimeSpan now)
    {
        Size = Full;
        guest.UptimeAtStart = -now;
    }

    /// <summary>All that the service held is lost. A call that the hypervisor has already taken still lands.</summary>
    public void LoseService()
    {
        _onTheWay = _onTheWay is { } send ? send with { IsAnswered = false } : null;
        (_waiting, _query) = (null, null);
        _reports.Clear();
        Seen = new VmObservation(name);
        Decision = new VmDecision(name, VmState.Unreachable);
    }

    public void Run(TimeSpan now, double seconds)
    {
        var acknowledged = Land(now);
        var before = Size;
        var lowest = Math.Max(Size - (ShrinkSpeed * seconds), Math.Min(Size, StopsAt));
        Size = CanResize ? Math.Clamp(Target, lowest, Size + (GrowSpeed * seconds)) : Size;
        LastChange = Size - before;
        _pagingStall = Size < before && guest.Free == 0 ? 0.2 : _pagingStall;
        guest.Run(now, seconds, Size);

        var isTimeToReport = now >= _reportAt;
        if (isTimeToReport)
        {
            SendReport(now);
        }

        var actual = Query(now) ?? Seen.Actual;
        Seen = Seen with
        {
            Settings = Settings,
            FullSize = actual is null ? null : MiB(Full),
            Actual = actual,
            BootedAt = ShowsBoot ? -guest.UptimeAtStart : null,
            DeflatesOnOom = DeflatesOnOom,
            DriverDeflatesOnOom = DeflatesOnOom,
            Untouched = MiB(Math.Floor(Math.Max(0, (actual?.Value.MiB ?? 0) - Touched))),
            CanResize = CanResize,
            Disks = Disks,
            AcknowledgedTarget = acknowledged ?? Seen.AcknowledgedTarget,
            Report = ReceiveReport(now) ?? Seen.Report,
            Statistics = isTimeToReport && HasStatistics
                ? new(AlterStatistics(guest.Statistics(hotIsCache: HasDiskCounters)), now)
                : Seen.Statistics,
            Disk = isTimeToReport && HasDiskCounters ? new(guest.Disk(), now) : Seen.Disk,
            ProcessorShare = HasDiskCounters ? (guest.IsWorking ? guest.Speed : 0) : null,
        };
    }

    public void Apply(TimeSpan now, VmDecision decision, ByteSize? send)
    {
        Decision = decision;
        _waiting = send ?? _waiting;
        if (_onTheWay is null && _waiting is { } target)
        {
            _onTheWay = LosesSends ? null : (target, now + SendDelay, !LosesAnswers);
            _waiting = null;
        }

        if (decision.MeasureNow)
        {
            guest.AskToMeasure(now);
        }

        if (decision.WarmUpNow)
        {
            guest.WarmUp();
        }
    }

    private Timed<ByteSize>? Land(TimeSpan now)
    {
        if (_onTheWay is not { } send || send.LandsAt > now)
        {
            return null;
        }

        Target = _landed = send.Target.MiB;
        _onTheWay = null;
        return send.IsAnswered ? new(send.Target, now) : null;
    }

    private Timed<ByteSize>? Query(TimeSpan now)
    {
        _query ??= AnswersQueries ? (new(MiB(Size), now), now + QueryDelay) : null;
        if (_query is not { } query || query.ArrivesAt > now)
        {
            return null;
        }

        _query = null;
        return query.Reading;
    }

    private void SendReport(TimeSpan now)
    {
        if (HasAgent && AlterReport(guest.Report(now, _pagingStall)) is { } report)
        {
            _reports.Enqueue((report, now + ReportDelay));
        }

        (_reportAt, _pagingStall) = (now + ReportInterval, 0);
    }

    private Timed<GuestReport>? ReceiveReport(TimeSpan now)
    {
        Timed<GuestReport>? latest = null;
        while (_reports.TryPeek(out var next) && next.ArrivesAt <= now)
        {
            latest = new(_reports.Dequeue().Report, now);
        }

        return latest;
    }
}
