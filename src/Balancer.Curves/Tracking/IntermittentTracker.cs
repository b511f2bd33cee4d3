using Balancer.Core.Sizes;

namespace Balancer.Curves.Tracking;

/// <summary>
/// Decides, once an interval, whether tracking is on in the next one (Zhao et al., intermittent memory tracking).
/// A stable working set turns it off; a change in a counter, or a checkpoint, turns it on again.
/// </summary>
/// <param name="grain">What one sampled page stands for. A working set is known to within a few of them.</param>
internal sealed class IntermittentTracker(TrackingPolicy policy, int counters, ByteSize grain = default)
{
    private const double WorkingSetThreshold = 0.05;
    private const int FirstCheckpoint = 10;
    private const int LongestCheckpoint = 40;
    private const int GrainsOfNoise = 2;

    /// <summary>The first interval after an outside cause may straddle the change, so a second one follows.</summary>
    private const int IntervalsAfterOutsideCause = 2;

    /// <summary>How long a curve that is still forming may keep tracking on. A slow one forms in the sleeps.</summary>
    private const int Patience = 15;

    private readonly PhaseDetector _workingSet =
        new(granularity: ByteSize.Max(ByteSize.FromMiB(1), grain * GrainsOfNoise).Bytes);

    private readonly CounterWatch[] _counters =
        [.. Enumerable.Range(0, counters).Select(_ => new CounterWatch(policy.Threshold))];

    private int _intervalsInState;
    private int _intervalsOwed;
    private int _intervalsForming;
    private bool _checking;
    private ByteSize _lastWorkingSet;

    public bool IsOn { get; private set; } = true;

    /// <summary>Why tracking was last turned on.</summary>
    public WakeCause Cause { get; private set; } = WakeCause.Start;

    /// <summary>The number of intervals after which a sleep is broken to check on it.</summary>
    public int Checkpoint { get; private set; } = FirstCheckpoint;

    /// <summary>Whether the last tracked interval found another working set than the one before.</summary>
    public bool HasMoved { get; private set; }

    public IEnumerable<double> Thresholds => _counters.Select(counter => counter.Threshold);

    /// <summary>Ends an interval in which tracking was off.</summary>
    public void EndSleepingInterval(ReadOnlySpan<double> counterRates)
    {
        Count(counterRates);
        if (_counters.Any(counter => counter.HasChanged))
        {
            TurnOn(WakeCause.Counter);
        }
        else if (_intervalsInState >= Checkpoint)
        {
            TurnOn(WakeCause.Checkpoint);
        }
    }

    /// <summary>Ends an interval in which tracking was on.</summary>
    /// <param name="forming">The curve is known to be incomplete, so a steady working set proves nothing.</param>
    public void EndTrackedInterval(ReadOnlySpan<double> counterRates, ByteSize workingSet, bool forming)
    {
        Count(counterRates);
        _intervalsOwed--;
        HasMoved = Math.Abs((workingSet - _lastWorkingSet).Bytes) > _lastWorkingSet.Bytes * WorkingSetThreshold;
        _lastWorkingSet = workingSet;
        _intervalsForming = forming ? _intervalsForming + 1 : 0;
        if (forming && _intervalsForming < Patience)
        {
            return;
        }

        var error = _workingSet.Add(workingSet.Bytes);
        var stable = error <= WorkingSetThreshold;
        if (error is not null)
        {
            Calibrate(stable);
            Checkpoint = forming ? FirstCheckpoint : Checkpoint;
        }

        if (error > WorkingSetThreshold)
        {
            _workingSet.Clear();
        }

        var maySleep = policy.Mode != TrackingMode.Always && _intervalsOwed <= 0;

        // After a false alarm a counter's filter can refill during the sleep, which saves two intervals in three.
        if (maySleep && stable && _counters.All(counter => counter.IsStable || (!HasMoved && !counter.HasChanged)))
        {
            IsOn = false;
            _intervalsInState = 0;
        }
    }

    /// <summary>Turns tracking on, or keeps it on, for a cause that the counters do not show.</summary>
    public void Wake(WakeCause cause)
    {
        _intervalsOwed = cause == WakeCause.Footprint ? 0 : IntervalsAfterOutsideCause;
        if (!IsOn)
        {
            TurnOn(cause);
        }
    }

    private void TurnOn(WakeCause cause)
    {
        IsOn = true;
        Cause = cause;
        _checking = cause == WakeCause.Checkpoint;
        _intervalsInState = 0;
    }

    private void Count(ReadOnlySpan<double> counterRates)
    {
        _intervalsInState++;
        for (var index = 0; index < _counters.Length; index++)
        {
            _counters[index].Add(counterRates[index]);
        }
    }

    /// <summary>The closed loop: where the counters and the working set disagree, the working set is right.</summary>
    private void Calibrate(bool workingSetIsStable)
    {
        var misjudging = Misjudging(workingSetIsStable);
        if (policy.Mode == TrackingMode.Adaptive)
        {
            misjudging.ForEach(counter => counter.Recalibrate());
        }

        if (misjudging.Count > 0)
        {
            Checkpoint = FirstCheckpoint;
        }
        else if (_checking && workingSetIsStable)
        {
            Checkpoint = Math.Min(Checkpoint * 2, LongestCheckpoint);
        }

        _checking = false;
        Array.ForEach(_counters, counter => counter.ForgetErrors());
    }

    private List<CounterWatch> Misjudging(bool workingSetIsStable)
    {
        var alarmed = _counters.Where(counter => counter.Alarm > 1).ToList();
        if (workingSetIsStable)
        {
            return alarmed;
        }

        // One counter is enough to catch the next such change: the one that came closest.
        return alarmed.Count > 0 ? [] : [.. _counters.OrderByDescending(counter => counter.Alarm).Take(1)];
    }
}
