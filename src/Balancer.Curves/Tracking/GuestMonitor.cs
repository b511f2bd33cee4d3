using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>One interval as the phase detectors saw it. The working set is null while tracking slept.</summary>
internal sealed record IntervalRecord(TimeSpan Uptime, ByteSize? WorkingSet, bool Forming, double[] CounterRates);

/// <summary>
/// The agent's logic, free of any operating system: it steps the sensors, lets tracking sleep and wake, and makes
/// the reports. Its only clock is the uptime that the sensors give.
/// </summary>
internal sealed class GuestMonitor
{
    /// <summary>The time between scans while anything is sensed.</summary>
    public static readonly TimeSpan ScanPeriod = TimeSpan.FromMilliseconds(500);

    /// <summary>The unit of the phase detectors and checkpoints.</summary>
    public static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    /// <summary>While anything is sensed. Otherwise there is one report an interval.</summary>
    public static readonly TimeSpan ReportPeriod = TimeSpan.FromSeconds(1);

    /// <summary>The time between scans while tracking sleeps.</summary>
    public static readonly TimeSpan RestPeriod = TimeSpan.FromSeconds(10);

    /// <summary>A step that comes this much early still counts as on time.</summary>
    private static readonly TimeSpan Slack = ScanPeriod / 2;

    private const double ResizeWorthWatching = 0.01;
    private const double AmpleFreeShare = 0.05;

    private readonly IGuestSensors _sensors;
    private readonly IntermittentTracker _tracker;
    private readonly PhaseCounters _counters;
    private readonly CurveBuilder _builder;
    private readonly StallWatch _stall;
    private readonly FootprintWatch _mappedFootprint = new();
    private readonly FootprintWatch _readFootprint = new();
    private (ByteSize Mapped, ByteSize Read)? _unobservable;
    private (IReadOnlyList<IdleMemory> Ages, TimeSpan At, ByteSize Size)? _idle;
    private Activity? _intervalStart;
    private Activity _counterStart;
    private ByteSize _watchedSize;
    private TimeSpan _measuredAt;
    private TimeSpan? _reportedAt;

    public GuestMonitor(IGuestSensors sensors, TrackingPolicy policy)
    {
        _sensors = sensors;
        _counters = new PhaseCounters(sensors);
        _tracker = new IntermittentTracker(policy, _counters.Names.Count, ByteSize.FromPages(sensors.Stride));
        _builder = new CurveBuilder(sensors.CachedReadSeconds);
        _stall = new StallWatch(_builder.StallShare);
    }

    public event Action<IntervalRecord>? IntervalEnded;

    /// <summary>Raised with the share of time lost, before the sensors that this wakes can hold the step up.</summary>
    public event Action<double>? StallBegan;

    public WakeCause WakeCause => _tracker.Cause;

    public bool IsStalling => _stall.IsStalling;

    public IReadOnlyList<string> CounterNames => _counters.Names;

    /// <inheritdoc cref="MemoryLevels.Offered"/>
    public ByteSize Offered { get; set; }

    /// <summary>When <see cref="Step"/> is due again. A stall trigger or the host may bring it forward.</summary>
    public TimeSpan NextStep => Level == SensingLevel.Off ? Interval : ScanPeriod;

    /// <summary>A stalled guest has processor time to spare, and its ghost stacks must not miss an eviction.</summary>
    private SensingLevel Level =>
        _tracker.IsOn ? SensingLevel.Full : _stall.IsStalling ? SensingLevel.Ghosts : SensingLevel.Off;

    /// <summary>Any thread may call it, also during a step.</summary>
    public double StallShareOf(Activity period) => _builder.StallShare(period);

    /// <returns>A report, if one is due.</returns>
    public GuestReport? Step(bool hostAsks)
    {
        var (levels, sinceBoot) = _sensors.ReadVitals();
        levels = levels with { Offered = Offered };
        var now = TimeSpan.FromSeconds(sinceBoot.Seconds);
        var stallBegan = _stall.Update(sinceBoot);
        if (stallBegan)
        {
            StallBegan?.Invoke(_stall.Share);
        }

        if (_intervalStart is null)
        {
            (_intervalStart, _counterStart, _watchedSize) = (sinceBoot, sinceBoot, levels.Size);
        }

        var level = Level;
        _sensors.Sense(level, levels, sinceBoot, _stall.Level);
        var intervalEnds = sinceBoot.Seconds - _intervalStart.Value.Seconds >= (Interval - Slack).TotalSeconds;
        if (intervalEnds)
        {
            EndInterval(levels, sinceBoot, sinceBoot - _intervalStart.Value);
        }

        WakeForOutsideCauses(levels, stallBegan, hostAsks);
        if (Level != level)
        {
            _sensors.Sense(Level, levels, sinceBoot, _stall.Level);
            _intervalStart = sinceBoot;
        }

        if (!stallBegan && !intervalEnds && now - _reportedAt < ReportPeriod - Slack)
        {
            return null;
        }

        _reportedAt = now;
        return Report(levels, now, stallBegan);
    }

    private void EndInterval(MemoryLevels levels, Activity sinceBoot, Activity period)
    {
        var now = TimeSpan.FromSeconds(sinceBoot.Seconds);
        var rates = _counters.EndInterval(sinceBoot - _counterStart);
        _intervalStart = _counterStart = sinceBoot;
        if (!_tracker.IsOn)
        {
            _tracker.EndSleepingInterval(rates);
            if (_mappedFootprint.HasChanged(_sensors.MappedAges) | _readFootprint.HasChanged(_sensors.ReadAges))
            {
                _tracker.Wake(WakeCause.Footprint);
            }

            IntervalEnded?.Invoke(new IntervalRecord(now, null, false, rates));
            return;
        }

        var interval = _sensors.Collect(levels, period) with { Stride = _sensors.Stride };
        _builder.Add(interval, sinceBoot);
        (_measuredAt, _unobservable, _idle) = (now, (interval.Mapped.Unobservable, interval.Read.Unobservable), null);
        var workingSet = _builder.Measurement!.WorkingSet;
        _tracker.EndTrackedInterval(rates, workingSet, _builder.IsForming);
        _mappedFootprint.Restart(_sensors.MappedAges, _tracker.HasMoved);
        _readFootprint.Restart(_sensors.ReadAges, _tracker.HasMoved);
        IntervalEnded?.Invoke(new IntervalRecord(now, workingSet, _builder.IsForming, rates));
    }

    private void WakeForOutsideCauses(MemoryLevels levels, bool stallBegan, bool hostAsks)
    {
        if (stallBegan)
        {
            _tracker.Wake(WakeCause.Stall);
        }

        if (hostAsks)
        {
            _tracker.Wake(WakeCause.Host);
        }

        var isResized = Math.Abs((levels.Size / _watchedSize) - 1) > ResizeWorthWatching;
        _watchedSize = isResized ? levels.Size : _watchedSize;

        // A calm guest that still has free memory has lost no page, and has no use for more.
        if (isResized && (_stall.IsStalling || levels.Free < levels.Size * AmpleFreeShare))
        {
            _tracker.Wake(WakeCause.Resize);
        }
    }

    /// <summary>Counted anew only when they can have changed.</summary>
    private IReadOnlyList<IdleMemory> IdleAt(TimeSpan now, MemoryLevels levels)
    {
        var isFresh = _idle is { } idle && now - idle.At < RestPeriod - Slack && idle.Size == levels.Size;
        if (!isFresh && _unobservable is { } unseen)
        {
            var ages = IdleAges.Of(
                levels.Resident,
                (_sensors.MappedAges, levels.Mapped - unseen.Mapped),
                (_sensors.ReadAges, levels.Unmapped - unseen.Read));
            _idle = (ages, now, levels.Size);
        }

        return _idle?.Ages ?? [];
    }

    private GuestReport Report(MemoryLevels levels, TimeSpan now, bool urgent) => new()
    {
        Size = levels.Size,
        Overhead = ByteSize.Min(levels.Overhead + ByteSize.Min(_builder.Stranded, levels.Immovable), levels.Size),
        Floor = levels.Floor,
        Free = levels.Free,
        Net = new SafetyNet { SwapFree = levels.SwapFree, Anonymous = levels.Anonymous },
        Uptime = now,
        Measurement = _builder.Measurement,
        MeasurementAge = _builder.Measurement is null ? TimeSpan.Zero : now - _measuredAt,
        Idle = IdleAt(now, levels),
        StallShare = _stall.Share,
        BusyShare = _stall.BusyShare,
        Urgent = urgent,
        Tracking = _tracker.IsOn,
        PhaseCounter = _counters.Name,
        Sources = _sensors.Sources,
        Gaps = _sensors.Gaps,
        Containers = _sensors.ReadContainers(),
    };
}
