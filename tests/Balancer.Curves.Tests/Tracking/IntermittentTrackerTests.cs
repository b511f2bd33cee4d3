using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

public sealed class IntermittentTrackerTests
{
    private static readonly TrackingPolicy Adaptive = new();

    [Fact]
    public void SteadyPhase_SleepsOnceTheFilterIsFull()
    {
        var states = Run(new IntermittentTracker(Adaptive, 1), Steady(5, mib: 100, counter: 1000));

        Assert.Equal("###..", states);
    }

    [Fact]
    public void SteadyPhase_CheckpointsComeAfter10Then20Then40Intervals()
    {
        var states = Run(new IntermittentTracker(Adaptive, 1), Steady(117, mib: 100, counter: 1000));

        var sleeps = states.Split('#', StringSplitOptions.RemoveEmptyEntries).Select(sleep => sleep.Length);
        Assert.Equal([10, 20, 40, 40], sleeps);
    }

    [Fact]
    public void CounterChange_WakesTrackingUntilTheNewPhaseIsStable()
    {
        var tracker = new IntermittentTracker(Adaptive, 1);
        Run(tracker, Steady(6, mib: 100, counter: 1000));

        var states = Run(tracker, Steady(7, mib: 300, counter: 3000));

        Assert.Equal(".####..", states);
        Assert.Equal(WakeCause.Counter, tracker.Cause);
    }

    [Fact]
    public void CounterChange_WithTheSameWorkingSet_CostsOneInterval()
    {
        var tracker = new IntermittentTracker(Adaptive, 1);
        Run(tracker, Steady(6, mib: 100, counter: 1000));

        Assert.Equal(".#.....", Run(tracker, Steady(7, mib: 100, counter: 3000)));
    }

    [Fact]
    public void ChangeThatNoCounterShows_IsFoundAtTheCheckpointAndTightensTheThreshold()
    {
        var tracker = new IntermittentTracker(Adaptive, 1);
        Run(tracker, Steady(16, mib: 100, counter: 1000));
        Assert.Equal(20, tracker.Checkpoint);

        var states = Run(tracker, Steady(23, mib: 300, counter: 1050));

        Assert.Equal("..................####.", states);
        Assert.InRange(tracker.Thresholds.Single(), 0.01, 0.03);
        Assert.Equal(10, tracker.Checkpoint);
    }

    [Fact]
    public void NoisyCounter_RelaxesAnAdaptiveThresholdButNotAFixedOne()
    {
        var random = new Random(1);
        var noisy = Enumerable.Range(0, 400).Select(_ => (100.0, 200 + (1600 * random.NextDouble()))).ToList();
        var adaptive = new IntermittentTracker(Adaptive, 1);
        var constant = new IntermittentTracker(new TrackingPolicy(TrackingMode.Fixed), 1);

        var (adaptiveOn, fixedOn) = (Run(adaptive, noisy).Count('#'), Run(constant, noisy).Count('#'));

        Assert.InRange(adaptiveOn, 20, 60);
        Assert.InRange(fixedOn, 2 * adaptiveOn, 400);
        Assert.Equal(0.05, constant.Thresholds.Single());
    }

    [Fact]
    public void AlwaysMode_NeverSleeps()
    {
        var tracker = new IntermittentTracker(new TrackingPolicy(TrackingMode.Always), 1);

        Assert.Equal(new string('#', 30), Run(tracker, Steady(30, mib: 100, counter: 1000)));
    }

    [Fact]
    public void OutsideCause_KeepsTrackingOnForTwoIntervals()
    {
        var tracker = new IntermittentTracker(Adaptive, 1);
        Run(tracker, Steady(5, mib: 100, counter: 1000));

        tracker.Wake(WakeCause.Host);

        Assert.Equal("##..", Run(tracker, Steady(4, mib: 100, counter: 1000)));
    }

    [Fact]
    public void CurveThatNeverStopsForming_StillLetsTrackingSleep()
    {
        var states = Run(new IntermittentTracker(Adaptive, 1), Steady(20, mib: 100, counter: 1000), forming: true);

        Assert.Equal(17, states.IndexOf('.', StringComparison.Ordinal));
    }

    [Fact]
    public void SwingsUnderAMebibyte_CountAsStable()
    {
        var states = Run(new IntermittentTracker(Adaptive, 1), [(1, 1000), (2, 1000), (3, 1000), (1, 1000)]);

        Assert.Equal("###.", states);
    }

    private static IEnumerable<(double, double)> Steady(int intervals, double mib, double counter) =>
        Enumerable.Repeat((mib, counter), intervals);

    /// <returns>One character an interval: # where tracking was on.</returns>
    private static string Run(
        IntermittentTracker tracker, IEnumerable<(double MiB, double Counter)> trace, bool forming = false)
    {
        var states = "";
        foreach (var (mib, counter) in trace)
        {
            states += tracker.IsOn ? '#' : '.';
            if (tracker.IsOn)
            {
                tracker.EndTrackedInterval([counter], ByteSize.FromMiB(mib), forming);
            }
            else
            {
                tracker.EndSleepingInterval([counter]);
            }
        }

        return states;
    }
}
