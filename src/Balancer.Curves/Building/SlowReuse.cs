namespace Balancer.Curves.Building;

/// <summary>
/// References to pages that were long absent. Each counts for twice as long as its page was away, and so much the
/// less. A set that is read once in ten minutes thus shows its long-run rate between the readings too, and is let go
/// when it has missed two.
/// </summary>
/// <param name="capacity">The most references that are kept.</param>
internal sealed class SlowReuse(int stride, int capacity)
{
    private const double AbsencesRemembered = 2;
    private const double LongestSeconds = 24 * 3600;

    /// <summary>A present rate within this many times the long-run one may differ from it by chance.</summary>
    private const double Chance = 2;

    private readonly List<Reference> _kept = [];
    private readonly List<(double Pages, Absence Absence)> _inStep = [];
    private readonly Queue<double> _latestDistances = new();
    private readonly RecentRate _present = new();
    private double _now;

    public int Samples => _kept.Count;

    public void Add(double distancePages, Absence absence) => _inStep.Add((distancePages, absence));

    /// <param name="references">All the step's sampled references, slow or not.</param>
    public void EndStep(int references, double seconds)
    {
        _now += seconds;
        _present.Add(_inStep.Count, Math.Max(references, _inStep.Count), seconds);
        foreach (var (pages, absence) in _inStep)
        {
            _latestDistances.Enqueue(pages);

            // The curve of a guest that rests is that of its rest. Its spells of work are for the host to remember.
            if (!absence.WasBusy)
            {
                Keep(new Reference(_now, (float)Math.Min(absence.Seconds + seconds, LongestSeconds), (float)pages));
            }
        }

        while (_latestDistances.Count > Math.Max(_inStep.Count, RecentRate.EnoughEvents))
        {
            _latestDistances.Dequeue();
        }

        _inStep.Clear();
    }

    /// <summary>Pages a second by stack distance: the long-run rates, or the present ones if far higher.</summary>
    public DistanceHistogram Collect()
    {
        DropExpired();
        var rates = new DistanceHistogram();
        foreach (var reference in _kept)
        {
            // An absence cannot have ended before the watch was as old as it.
            var period = Math.Clamp(_now - reference.Absent, reference.Absent, reference.Absent * AbsencesRemembered);
            rates.Add(reference.Pages, stride / period);
        }

        var (longRun, present) = (rates.Total, _present.PerSecond * stride);
        if (present > longRun * Chance)
        {
            foreach (var pages in _latestDistances)
            {
                rates.Add(pages, (present - longRun) / _latestDistances.Count);
            }
        }

        return rates;
    }

    public void Clear()
    {
        _kept.Clear();
        _inStep.Clear();
        _latestDistances.Clear();
        _present.Clear();
        _now = 0;
    }

    private void Keep(Reference reference)
    {
        if (_kept.Count >= capacity)
        {
            DropExpired();
        }

        if (_kept.Count >= capacity)
        {
            _kept.RemoveRange(0, (capacity / 8) + 1);
        }

        _kept.Add(reference);
    }

    private void DropExpired() => _kept.RemoveAll(kept => _now - kept.At >= kept.Absent * AbsencesRemembered);

    private readonly record struct Reference(double At, float Absent, float Pages);
}
