namespace Balancer.Curves.Building;

/// <summary>References by their stack distance in pages, in buckets about 1% wide.</summary>
internal sealed class DistanceHistogram
{
    private const int BucketsPerDoubling = 64;

    /// <summary>Below this distance the buckets stop narrowing.</summary>
    private const double FinestPages = 1024;

    private double[] _counts = [];

    public int Buckets => _counts.Length;

    public double Total => _counts.Sum();

    /// <summary>The distance within which half of the references lie.</summary>
    public double Median
    {
        get
        {
            var (bucket, left) = (0, Total / 2);
            while (bucket < Buckets && left > 0)
            {
                left -= _counts[bucket++];
            }

            return StartOf(bucket);
        }
    }

    public double this[int bucket] => _counts[bucket];

    public static double StartOf(int bucket) => FinestPages * (Math.Pow(2, (double)bucket / BucketsPerDoubling) - 1);

    public void Add(double distancePages, double references)
    {
        var bucket = BucketOf(distancePages);
        Reach(bucket);
        _counts[bucket] += references;
    }

    /// <summary>Adds references whose distance is known only to lie in a range.</summary>
    public void Spread(double fromPages, double toPages, double references)
    {
        if (toPages <= fromPages)
        {
            Add(toPages, references);
            return;
        }

        var last = BucketOf(toPages);
        Reach(last);
        for (var bucket = BucketOf(fromPages); bucket <= last; bucket++)
        {
            var overlap = Math.Min(StartOf(bucket + 1), toPages) - Math.Max(StartOf(bucket), fromPages);
            _counts[bucket] += references * Math.Max(overlap, 0) / (toPages - fromPages);
        }
    }

    public void Add(DistanceHistogram other, double weight)
    {
        Reach(other.Buckets - 1);
        for (var bucket = 0; bucket < other.Buckets; bucket++)
        {
            _counts[bucket] += other[bucket] * weight;
        }
    }

    /// <summary>The same shape with another total.</summary>
    public DistanceHistogram ScaledTo(double total)
    {
        var scaled = new DistanceHistogram();
        scaled.Add(this, Total > 0 ? total / Total : 0);
        return scaled;
    }

    /// <summary>The references that are at least this deep.</summary>
    public double TotalFrom(double distancePages) => _counts.Skip(BucketOf(distancePages)).Sum();

    /// <summary>The references within a distance, and those beyond it by how far beyond they are.</summary>
    public (DistanceHistogram Within, DistanceHistogram Beyond) SplitAt(double distancePages)
    {
        var (within, beyond) = (new DistanceHistogram(), new DistanceHistogram());
        for (var bucket = 0; bucket < Buckets; bucket++)
        {
            var (start, end) = (StartOf(bucket) - distancePages, StartOf(bucket + 1) - distancePages);
            if (_counts[bucket] > 0 && start > 0)
            {
                beyond.Spread(start, end, _counts[bucket]);
            }
            else if (_counts[bucket] > 0)
            {
                within.Reach(bucket);
                within._counts[bucket] = _counts[bucket];
            }
        }

        return (within, beyond);
    }

    /// <summary>Joins two lower bounds: at each size, the result misses as often as the one that misses more.</summary>
    public DistanceHistogram AtLeast(DistanceHistogram other)
    {
        var joined = new DistanceHistogram();
        var buckets = Math.Max(Buckets, other.Buckets);
        joined.Reach(buckets - 1);
        var (these, those) = (0.0, 0.0);
        for (var bucket = buckets - 1; bucket >= 0; bucket--)
        {
            var deeper = Math.Max(these, those);
            these += _counts.ElementAtOrDefault(bucket);
            those += other._counts.ElementAtOrDefault(bucket);
            joined._counts[bucket] = Math.Max(these, those) - deeper;
        }

        return joined;
    }

    public void RemoveDeepest(double references)
    {
        for (var bucket = Buckets - 1; bucket >= 0 && references > 0; bucket--)
        {
            var removed = Math.Min(_counts[bucket], references);
            _counts[bucket] -= removed;
            references -= removed;
        }
    }

    private static int BucketOf(double pages) =>
        (int)(BucketsPerDoubling * Math.Log2(1 + (Math.Max(pages, 0) / FinestPages)));

    private void Reach(int bucket)
    {
        if (bucket >= _counts.Length)
        {
            Array.Resize(ref _counts, bucket + BucketsPerDoubling);
        }
    }
}
