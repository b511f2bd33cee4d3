using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Model;

/// <summary>
/// A guest that is three amounts of memory: the resident part of its set, what it kept of earlier and larger sets,
/// and pages that nothing will touch again. It gives the same result for a tick of any length. Sizes are in MiB.
/// </summary>
internal sealed class ModelGuest
{
    /// <summary>A backup reads this many times faster than misses do, in requests of this many pages.</summary>
    private const double StreamingGain = 4;
    private const double PagesPerStreamedRead = 32;

    /// <summary>Pages are read back in steps of this part of what is missing, as each makes the guest faster.</summary>
    private const double RefillStep = 0.1;

    private readonly ModelAgent _agent;
    private double _set;
    private double _resting;
    private double _streamed;
    private double _readBackTo;
    private bool _isWarmingUp;
    private (double Seconds, double Stalled) _sinceReport;

    public ModelGuest(double full, double workingSet)
    {
        _agent = new ModelAgent(this);
        _set = Hot = WorkingSet = workingSet;
        (Overhead, Floor, SwapFree, Cold, ReadSpeed) = (full * 0.18, full * 0.2, 4 * full, full, full / 40);
    }

    public GuestTraits Traits { get; init; } = new();

    public double WorkingSet { get; set; }

    /// <summary>A guest at rest touches nothing, and loses nothing.</summary>
    public bool IsWorking { get; set; } = true;

    public double Overhead { get; init; }

    public double Floor { get; set; }

    public double SwapFree { get; set; }

    /// <summary>The part of its overhead that is offline, so that its agent does not know of it.</summary>
    public double Offline { get; init; }

    /// <summary>What a burst of allocation asks for beyond its size.</summary>
    public double Burst { get; set; }

    public long OomKills { get; set; }

    /// <summary>The resident part of its set.</summary>
    public double Hot { get; private set; }

    /// <summary>Memory that holds pages which nothing touches any more.</summary>
    public double Cold { get; set; }

    /// <summary>What its misses read in a second of waiting.</summary>
    public double ReadSpeed { get; init; }

    /// <summary>Stall that no memory cures, as from a backup.</summary>
    public double StreamingStall { get; set; }

    public double StreamingSpeed => StreamingStall * StreamingGain * ReadSpeed;

    public double Confidence { get; init; } = 0.9;

    /// <summary>The working set that its agent reports, where that is not the true one.</summary>
    public double? ClaimedWorkingSet { get; set; }

    public TimeSpan UptimeAtStart { get; set; } = TimeSpan.FromDays(1);

    public double Size { get; private set; }

    public double Room => Math.Max(0, Size - Overhead);

    public double Cache => _resting + Cold;

    public double Free => Math.Max(0, Room - Hot - Cache);

    public double Speed => (1 - StreamingStall) * SpeedWith(Hot);

    /// <summary>The seconds' worth of work that it has done.</summary>
    public double Work { get; private set; }

    /// <summary>All the time that it has waited for its disk.</summary>
    public double StalledSeconds { get; private set; }

    /// <summary>All that its misses have read.</summary>
    public double ReadBack { get; private set; }

    /// <summary>The speed that it would settle at.</summary>
    public double SpeedAt(double size) => SpeedWith(size - Overhead);

    public void Run(TimeSpan now, double seconds, double size)
    {
        var taken = Math.Max(0, Size - size - Free);
        Size = size;
        FollowSet();
        Hot -= Math.Min(Hot, Math.Min(taken, Cache) * Traits.ReclaimError);

        var readBefore = ReadBack;
        var work = RunWork(seconds) * (1 - StreamingStall);
        _streamed += StreamingSpeed * seconds;
        _readBackTo = ReadBack > readBefore ? Math.Max(_readBackTo, Hot) : _readBackTo;
        var cold = Math.Clamp(_readBackTo - Hot - _resting, 0, Free);
        _isWarmingUp &= cold > 0 && ReadBack == readBefore;
        _resting += _isWarmingUp ? Math.Min(cold, ReadSpeed * seconds) : 0;

        // A stream is newer than what rests, and so pushes it out.
        Cold = Math.Min(Cold + (StreamingSpeed * seconds), Room - Hot - (StreamingStall > 0 ? 0 : _resting));
        Cold = Math.Max(0, Cold);
        _resting = Math.Clamp(_resting, 0, Math.Max(0, Room - Hot - Cold));

        Work += IsWorking ? work : 0;
        StalledSeconds += seconds - work;
        _sinceReport = (_sinceReport.Seconds + seconds, _sinceReport.Stalled + seconds - work);
        _agent.Run(now, ReadBack - readBefore);
    }

    public void AskToMeasure(TimeSpan now) => _agent.Wake(now);

    /// <summary>Its agent reads what came back before into free memory, while nothing else wants the disk.</summary>
    public void WarmUp() => _isWarmingUp = true;

    public GuestReport Report(TimeSpan now, double pagingStall)
    {
        var stall = _sinceReport.Seconds > 0 ? Math.Clamp(_sinceReport.Stalled / _sinceReport.Seconds, 0, 1) : 0;
        _sinceReport = default;
        return new GuestReport
        {
            Size = MiB(Size + 1 - Offline),
            Overhead = MiB(Overhead + 1 - Offline),
            Floor = MiB(Floor - Offline),
            Net = new SafetyNet { SwapFree = MiB(SwapFree), Anonymous = default, OomKills = OomKills },
            Burst = MiB(Burst),
            Free = MiB(Free),
            Uptime = UptimeAtStart + now,
            StallShare = Math.Max(stall, pagingStall),
            BusyShare = IsWorking ? 1 : 0,
            Measurement = _agent.Measurement,
            MeasurementAge = now - _agent.MeasuredAt,
        };
    }

    /// <param name="hotIsCache">If so, its set counts as available, and its misses are reads and not faults.</param>
    public BalloonStatistics Statistics(bool hotIsCache) => new()
    {
        Free = MiB(Free),
        Available = MiB(Free + Cache + (hotIsCache ? Hot * (1 - Traits.AnonymousShare) : 0)),
        MajorFaults = (long)(MiB(ReadBack).Pages * (hotIsCache ? Traits.AnonymousShare : 1)),
        OomKills = OomKills,
    };

    public DiskCounters Disk() => new(
        (long)(MiB(ReadBack).Pages + (MiB(_streamed).Pages / PagesPerStreamedRead)),
        MiB(ReadBack + _streamed),
        TimeSpan.FromSeconds(StalledSeconds));

    private double SpeedWith(double memory) =>
        IsWorking ? 1 / (1 + (Traits.MissRatio(memory, WorkingSet) * Traits.Pace)) : 1;

    private void FollowSet()
    {
        var reused = Math.Min(_resting, Math.Max(0, WorkingSet - _set));
        var leftBehind = Math.Max(0, Hot - WorkingSet);
        Hot += (reused * Traits.Reuse) - leftBehind;
        Cold += reused * (1 - Traits.Reuse);
        _resting += leftBehind - reused;
        _set = WorkingSet;
        Hot = Math.Min(Hot, Room);
        if (Traits.AnonymousShare > 0)
        {
            var floor = Overhead + Math.Max(0, (WorkingSet * Traits.AnonymousShare) - SwapFree);
            OomKills += floor > Size && floor > Floor ? 1 : 0;
            Floor = Math.Min(floor, Size);
        }
    }

    /// <returns>The part of that time in which it did not wait for misses.</returns>
    private double RunWork(double seconds)
    {
        var (work, fits) = (0.0, Math.Min(WorkingSet, Room));
        while (seconds > 0)
        {
            var step = Math.Min(fits - Hot, Math.Max((fits - Hot) * RefillStep, ByteSize.FromKiB(64).MiB));
            var speed = SpeedWith(Hot + (step / 2));
            var reading = (1 - speed) * ReadSpeed;
            var isFilling = step > 0 && reading > 0;
            var time = isFilling ? Math.Min(seconds, step / reading) : seconds;
            Hot = isFilling ? Math.Min(fits, Hot + (time < seconds ? step : reading * time)) : Hot;
            ReadBack += reading * time;
            work += speed * time;
            seconds -= time;
        }

        return work;
    }
}
