using Balancer.Core.Sizes;
using Balancer.Curves.Stacks;

namespace Balancer.Curves.Building;

/// <summary>
/// Turns references to a spatial sample of resident pages into stack distances. Quick reuse is counted while tracking
/// is on. The stack, the ages and slow reuse are also fed while it sleeps.
/// </summary>
/// <param name="stride">The number of pages that each sampled page stands for.</param>
/// <param name="capacity">The most sampled pages that are remembered.</param>
internal sealed class ReuseRecorder(ILruStack stack, int stride, int capacity)
{
    private readonly UnseenPages _unseen = new();
    private readonly SlowReuse _slow = new(stride, capacity * 2);
    private readonly RecentRate _novelty = new();
    private DistanceHistogram _hits = new();
    private int _samples;
    private double _seconds;
    private int _firstTouches;
    private int _references;

    public int Stride => stride;

    public PageAges Ages { get; } = new(stride, capacity);

    /// <summary>The share of the latest references that went to resident pages never seen before.</summary>
    public double Novelty => _novelty.Share;

    /// <summary>Records a reference, and tells whether the page had been seen before.</summary>
    public bool Touch(ulong key) => Touch(key, out _);

    /// <inheritdoc cref="Touch(ulong)"/>
    public bool Touch(ulong key, out Absence? absence)
    {
        absence = Ages.Touch(key);
        var distance = Push(key);
        _references++;
        if (distance < 0)
        {
            _firstTouches++;
            _unseen.FirstSeen(key);
            return false;
        }

        _unseen.SeenAgain(key);
        if (absence is { } slow)
        {
            _slow.Add((distance + 0.5) * stride, slow);
        }
        else
        {
            _hits.Add((distance + 0.5) * stride, stride);
            _samples++;
        }

        return true;
    }

    /// <summary>Puts a page that was just loaded on top. That was a miss, which the ghost stack counts.</summary>
    /// <returns>Its absence, if that was long.</returns>
    public Absence? Place(ulong key)
    {
        var absence = Ages.Touch(key);
        _unseen.Forget(key);
        Push(key);
        return absence;
    }

    /// <summary>A page was wanted back long after its last use, and would have been at this depth.</summary>
    public void AddSlowMiss(double distancePages, Absence absence) => _slow.Add(distancePages, absence);

    /// <summary>Takes back a first touch that turned out to be a miss.</summary>
    public void RetractFirstTouch() => _firstTouches--;

    public void Evicted(ulong key)
    {
        Ages.Evicted(key);
        Forget(key);
    }

    public void Forget(ulong key)
    {
        Ages.Forget(key);
        _unseen.Forget(key);
        stack.Remove(key);
    }

    public void ForgetAll()
    {
        Ages.Clear();
        _unseen.Clear();
        _slow.Clear();
        _novelty.Clear();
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
        var seconds = covered.TotalSeconds;
        _seconds += seconds;
        Ages.EndStep(seconds);
        _slow.EndStep(_references, seconds);
        _novelty.Add(_firstTouches, _references, seconds);
        (_firstTouches, _references) = (0, 0);
    }

    /// <summary>Ends a step of a sleep. Its quick reuse belongs to no interval.</summary>
    public void EndRest(TimeSpan covered)
    {
        EndStep(covered);
        StartInterval();
    }

    /// <summary>Takes in one long scan of a sleep. Its pages keep their order, since it shows none.</summary>
    public void Rest(IEnumerable<int> touched, TimeSpan covered)
    {
        var keys = touched.Select(page => (ulong)page).ToArray();
        Array.Sort(Array.ConvertAll(keys, Ages.LastTouch), keys);
        Array.ForEach(keys, key => Touch(key));
        EndRest(covered);
    }

    /// <summary>Ends the interval. Null if no step ended in it.</summary>
    public ReuseSample? Collect()
    {
        if (_seconds <= 0)
        {
            return null;
        }

        var sample = Peek() with { HitsPerSecond = _hits.ScaledTo(_hits.Total / _seconds), Samples = _samples };
        StartInterval();
        return sample;
    }

    /// <summary>All that outlives an interval.</summary>
    public ReuseSample Peek() =>
        new(new DistanceHistogram(), _novelty.PerSecond * stride, ByteSize.FromPages((double)stack.Count * stride))
        {
            LikelyExtent = ByteSize.FromPages((stack.Count + _unseen.Estimate) * stride),
            SlowPerSecond = _slow.Collect(),
            SlowSamples = _slow.Samples,
            Resolution = stride / Ages.WatchedSeconds,
        };

    private void StartInterval() => (_hits, _samples, _seconds) = (new DistanceHistogram(), 0, 0);

    private int Push(ulong key)
    {
        var distance = stack.Touch(key);
        if (stack.Count > capacity && stack.TryRemoveOldest(out var oldest))
        {
            Forget(oldest);
        }

        return distance;
    }
}
