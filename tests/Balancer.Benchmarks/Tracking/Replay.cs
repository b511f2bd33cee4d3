using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Benchmarks.Tracking;

/// <summary>
/// The method of Zhao et al.: a trace recorded with tracking always on is fed to the tracker, which is shown the
/// working set only in the intervals that it would have tracked. In the others its estimate is the last one shown.
/// </summary>
internal sealed class Replay
{
    private readonly List<Step> _steps = [];

    public Replay(RecordedTrace trace, TrackingPolicy policy)
    {
        var tracker = new IntermittentTracker(policy, trace.Counters);
        var estimate = ByteSize.Zero;
        foreach (var interval in trace.Intervals)
        {
            WakeCause? cause = tracker.IsOn ? tracker.Cause : null;
            if (tracker.IsOn)
            {
                estimate = interval.WorkingSet;
                tracker.EndTrackedInterval(interval.CounterRates, interval.WorkingSet, interval.Forming);
            }
            else
            {
                tracker.EndSleepingInterval(interval.CounterRates);
            }

            _steps.Add(new Step(interval, estimate, cause));
        }
    }

    public double UpRatio => (double)_steps.Count(step => step.AwakeFor is not null) / _steps.Count;

    public double MeanRelativeError => _steps.Average(step => Math.Abs(1 - (step.Estimate / step.Actual.WorkingSet)));

    public IEnumerable<string> ToTimeline() => _steps
        .Select(step => $"{step.Actual.Uptime:0.0}\t{step.Actual.WorkingSet.MiB:0.0}\t{step.Estimate.MiB:0.0}\t"
            + (step.AwakeFor?.ToString() ?? "-"))
        .Prepend("uptime\trecorded-mib\testimate-mib\tawake-for");

    private sealed record Step(RecordedInterval Actual, ByteSize Estimate, WakeCause? AwakeFor);
}
