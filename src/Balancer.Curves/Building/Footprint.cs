using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// Stack distances from counts alone, for kernels that tell how many pages were touched but not which.
/// The rate at which the count grows, once it has reached a size, is the miss rate of an LRU memory of that size.
/// </summary>
internal sealed class Footprint
{
    /// <summary>Stretches of time in order, each with a slower growth than the one before.</summary>
    private readonly List<Stretch> _stretches = [];

    private double _pages;

    public bool IsEmpty => _stretches.Count == 0;

    /// <summary>Of the last count.</summary>
    public TimeSpan Age { get; private set; }

    public ByteSize Size => ByteSize.FromPages(_pages);

    /// <summary>The pages a second by which it grew between the last two counts.</summary>
    public double LatestRate { get; private set; }

    /// <param name="age">The time since the referenced bits were cleared.</param>
    /// <param name="touched">The memory touched in that time.</param>
    public void Add(TimeSpan age, ByteSize touched)
    {
        // Reclaim clears bits too, and processes end: the count can fall, but a footprint cannot.
        var stretch = new Stretch(Math.Max(touched.Pages - _pages, 0), (age - Age).TotalSeconds);
        _pages += stretch.Pages;
        Age = age;
        LatestRate = stretch.Rate;

        // A miss rate cannot rise with size, so a burst is averaged with what came before it.
        while (!IsEmpty && _stretches[^1].Rate < stretch.Rate)
        {
            stretch = new Stretch(stretch.Pages + _stretches[^1].Pages, stretch.Seconds + _stretches[^1].Seconds);
            _stretches.RemoveAt(_stretches.Count - 1);
        }

        _stretches.Add(stretch);
    }

    public ReuseSample ToSample(ByteSize unobservable)
    {
        var hits = new DistanceHistogram();
        var start = 0.0;
        for (var index = 0; index < _stretches.Count; index++)
        {
            // A stretch's rate is its mean, which holds at its middle.
            var stretch = _stretches[index];
            var next = index + 1 < _stretches.Count ? _stretches[index + 1] : default;
            var end = start + stretch.Pages;
            var nextRate = next == default ? Math.Min(LatestRate, stretch.Rate) : next.Rate;
            var straddle = Math.Min(stretch.Pages, next.Pages) / 2;
            hits.Spread(end - straddle, end + straddle, stretch.Rate - nextRate);
            start = end;
        }

        return new ReuseSample(hits, LatestRate, Size, unobservable);
    }

    private readonly record struct Stretch(double Pages, double Seconds)
    {
        public double Rate => Pages / Seconds;
    }
}
