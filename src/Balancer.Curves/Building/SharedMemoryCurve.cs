using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// Joins the curves of several kinds of page that share one LRU memory. Such a memory keeps a page of any kind for
/// the same time, so for each such time the kinds' sizes add up, and so do their miss rates.
/// </summary>
internal static class SharedMemoryCurve
{
    /// <returns>Points from size zero to where the last miss ends.</returns>
    public static List<CurvePoint> Of(params DistanceHistogram[] referencesPerSecond)
    {
        var kinds = referencesPerSecond.Select(Fill).ToList();
        var times = kinds.SelectMany(kind => kind.Select(moment => moment.Seconds)).Distinct().Order();
        var positions = new int[kinds.Count];
        var points = new List<CurvePoint>();
        foreach (var time in times)
        {
            var (pages, misses) = (0.0, 0.0);
            for (var kind = 0; kind < kinds.Count; kind++)
            {
                var moment = At(kinds[kind], time, ref positions[kind]);
                pages += moment.Pages;
                misses += moment.MissesPerSecond;
            }

            points.Add(new CurvePoint(ByteSize.FromPages(pages), misses));
        }

        return points;
    }

    /// <summary>How an empty memory would fill with one kind: each miss brings in a page.</summary>
    private static List<Moment> Fill(DistanceHistogram histogram)
    {
        // Summed from the deep end, so that the rate ends at exactly zero.
        var missesFrom = new double[histogram.Buckets + 1];
        for (var bucket = histogram.Buckets - 1; bucket >= 0; bucket--)
        {
            missesFrom[bucket] = missesFrom[bucket + 1] + histogram[bucket];
        }

        List<Moment> moments = [new(0, 0, missesFrom[0])];
        for (var bucket = 1; moments[^1].MissesPerSecond > 0; bucket++)
        {
            var last = moments[^1];
            var pages = DistanceHistogram.StartOf(bucket);
            var meanRate = (last.MissesPerSecond + missesFrom[bucket]) / 2;
            moments.Add(new Moment(last.Seconds + ((pages - last.Pages) / meanRate), pages, missesFrom[bucket]));
        }

        return moments;
    }

    private static Moment At(List<Moment> moments, double seconds, ref int position)
    {
        while (position + 1 < moments.Count && moments[position + 1].Seconds <= seconds)
        {
            position++;
        }

        if (position + 1 == moments.Count)
        {
            return moments[position];
        }

        var (left, right) = (moments[position], moments[position + 1]);
        var progress = (seconds - left.Seconds) / (right.Seconds - left.Seconds);
        return new Moment(
            seconds,
            double.Lerp(left.Pages, right.Pages, progress),
            double.Lerp(left.MissesPerSecond, right.MissesPerSecond, progress));
    }

    private readonly record struct Moment(double Seconds, double Pages, double MissesPerSecond);
}
