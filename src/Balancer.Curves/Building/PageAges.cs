using System.Runtime.InteropServices;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>How long a page went untouched before a reference.</summary>
/// <param name="WasBusy">Whether it was touched again and again before that, as in a spell of work.</param>
internal readonly record struct Absence(double Seconds, bool WasBusy);

/// <summary>
/// When each sampled page of one kind was last touched. The clock runs only while such pages are watched, so time in
/// which a touch would have gone unseen never makes a page look idle.
/// </summary>
/// <param name="capacity">The most evicted pages that are remembered.</param>
internal sealed class PageAges(int stride, int capacity)
{
    /// <summary>A page that comes back sooner than this is seen well enough by the intervals of tracking.</summary>
    public const double LongSeconds = 15;

    /// <summary>One pass can straddle two steps, and chance adds a third.</summary>
    private const int StepsWhenBusy = 4;

    private const double InThisStep = double.PositiveInfinity;

    private readonly Dictionary<ulong, Use> _resident = [];
    private readonly Dictionary<ulong, Use> _evicted = [];
    private readonly List<ulong> _touched = [];

    /// <summary>Up to the end of the last step.</summary>
    public double WatchedSeconds { get; private set; }

    public int Stride => stride;

    /// <returns>Its absence, if that was long. A page that was never seen has been absent since the start.</returns>
    public Absence? Touch(ulong key)
    {
        ref var use = ref CollectionsMarshal.GetValueRefOrAddDefault(_resident, key, out var isKnown);
        if (!isKnown)
        {
            _evicted.Remove(key, out use);
        }

        if (use.At == InThisStep)
        {
            return null;
        }

        var absence = new Absence(WatchedSeconds - use.At, use.Steps >= StepsWhenBusy);
        var isLong = absence.Seconds >= LongSeconds;
        use = new Use(InThisStep, isLong ? 1 : Math.Min(use.Steps + 1, StepsWhenBusy));
        _touched.Add(key);
        return isLong ? absence : null;
    }

    public void Evicted(ulong key)
    {
        if (!_resident.Remove(key, out var use))
        {
            return;
        }

        // Those that are dropped seem to have been absent longer, which spreads their reuse over more time.
        if (_evicted.Count >= capacity)
        {
            _evicted.Clear();
        }

        _evicted[key] = use with { At = Math.Min(use.At, WatchedSeconds) };
    }

    public void Forget(ulong key) => _resident.Remove(key);

    public void Clear()
    {
        _resident.Clear();
        _evicted.Clear();
        _touched.Clear();
        WatchedSeconds = 0;
    }

    public void EndStep(double seconds)
    {
        WatchedSeconds += seconds;
        foreach (var key in _touched)
        {
            if (_resident.TryGetValue(key, out var use))
            {
                _resident[key] = use with { At = WatchedSeconds };
            }
        }

        _touched.Clear();
    }

    /// <summary>Zero for a page that was never seen.</summary>
    public double LastTouch(ulong key) => _resident.GetValueOrDefault(key).At;

    /// <param name="seconds">Ages, in rising order.</param>
    /// <returns>For each, the memory that may have been touched more recently.</returns>
    public ByteSize[] TouchedWithin(ReadOnlySpan<double> seconds)
    {
        var pages = new int[seconds.Length];
        foreach (var use in _resident.Values)
        {
            for (var index = seconds.Length - 1; index >= 0 && WatchedSeconds - use.At < seconds[index]; index--)
            {
                pages[index]++;
            }
        }

        return Array.ConvertAll(pages, count => ByteSize.FromPages((double)count * stride));
    }

    /// <param name="At">The end of the last step in which the page was touched.</param>
    /// <param name="Steps">The steps in which it was touched since its last long absence.</param>
    private readonly record struct Use(double At, int Steps);
}
