using Balancer.Core.Sizes;
using Balancer.Curves.Stacks;

namespace Balancer.Curves.Building;

/// <summary>
/// Turns references to a spatial sample of resident pages into stack distances. The stack outlives a sleep.
/// </summary>
/// <param name="stride">The number of pages that each sampled page stands for.</param>
/// <param name="capacity">The most sampled pages that are remembered.</param>
internal sealed class ReuseRecorder(ILruStack stack, int stride, int capacity)
{
    private readonly UnseenPages _unseen = new();
    private DistanceHistogram _hits = new();
    private double _seconds;
    private int _firstTouches;
    private (int FirstTouches, double Seconds) _lastStep;
    private (int FirstTouches, double Seconds) _stepBefore;

    public int Stride => stride;

    /// <summary>Records a reference, and tells whether the page had been seen before.</summary>
    public bool Touch(ulong key)
    {
        var distance = Push(key);
        if (distance < 0)
        {
            _firstTouches++;
            _unseen.FirstSeen(key);
            return false;
        }

        _unseen.SeenAgain(key);
        _hits.Add((distance + 0.5) * stride, stride);
        return true;
    }

    /// <summary>Puts a page that was just loaded on top. That was a miss, which the ghost stack counts.</summary>
    public void Place(ulong key)
    {
        _unseen.Forget(key);
        Push(key);
    }

    /// <summary>Takes back a first touch that turned out to be a miss.</summary>
    public void RetractFirstTouch() => _firstTouches--;

    public void Forget(ulong key)
    {
        _unseen.Forget(key);
        stack.Remove(key);
    }

    public void ForgetAll()
    {
        _unseen.Clear();
        stack.Clear();
    }

    /// <summary>
    /// Adds the references that a scan cannot see, because it shows one a page however many there were.
    /// </summary>
    public void AddRepeats(double sampledReferences, int sampledPagesInScan) =>
        _hits.Spread(0, (double)sampledPagesInScan * stride, sampledReferences * stride);

    /// <summary>Ends a scan, or a batch of events, that covered this much time.</summary>
    public void EndStep(TimeSpan covered)
    {
        _seconds += covered.TotalSeconds;
        _stepBefore = _lastStep;
        _lastStep = (_firstTouches, covered.TotalSeconds);
        _firstTouches = 0;
    }

    /// <summary>Ends the interval. Null if no step ended in it.</summary>
    public ReuseSample? Collect()
    {
        if (_seconds <= 0)
        {
            return null;
        }

        // First touches die away as the stack fills, so only the latest say how much is still unseen.
        var firstTouches = (double)(_lastStep.FirstTouches + _stepBefore.FirstTouches) * stride;
        var sample = new ReuseSample(
            _hits.ScaledTo(_hits.Total / _seconds),
            firstTouches / (_lastStep.Seconds + _stepBefore.Seconds),
            ByteSize.FromPages((double)stack.Count * stride))
        {
            LikelyExtent = ByteSize.FromPages((stack.Count + _unseen.Estimate) * stride),
        };
        _hits = new DistanceHistogram();
        _seconds = 0;
        return sample;
    }

    private int Push(ulong key)
    {
        var distance = stack.Touch(key);
        if (stack.Count > capacity && stack.TryRemoveOldest(out var oldest))
        {
            _unseen.Forget(oldest);
        }

        return distance;
    }
}
