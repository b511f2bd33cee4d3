using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// The curve that some intervals of one phase show together. Its two halves meet at the resident size.
/// </summary>
internal sealed class PooledIntervals
{
    /// <summary>What is assumed of pages that cannot be watched: that each is used once in this many seconds.</summary>
    private const double UnobservableReuseSeconds = 1;

    /// <summary>Fewer misses for each hit may be stragglers from another phase.</summary>
    private const double ThrashingMissRatio = 0.05;

    /// <summary>A slope over less than this share of the resident pages rests on too few samples.</summary>
    private const double FinestSlopeShare = 0.02;

    private readonly DistanceHistogram _swapMisses;
    private readonly DistanceHistogram _fileMisses;

    public PooledIntervals(IReadOnlyList<IntervalSample> intervals)
    {
        var latest = intervals[^1];
        var levels = latest.Levels;
        Activity = intervals.Select(interval => interval.Activity).Aggregate((sum, next) => sum + next);
        Misses = MissBreakdown.Of(
            Activity,
            levels,
            Pool(intervals.Select(interval => interval.SwapLoads)),
            latest.CacheLoads is null ? null : Pool(intervals.Select(interval => interval.CacheLoads)));

        var mapped = Pool([.. intervals.Select(interval => interval.Mapped)], levels.Mapped);
        var read = Pool([.. intervals.Select(interval => interval.Read)], levels.Unmapped);

        // A frame that took in a page from swap looks like a deep hit. The ghost stack has counted it as a miss.
        mapped.RemoveDeepest(Misses.Swap.Total);
        mapped = mapped.AtLeast(LeastReuseBeside(Misses.Swap, mapped.Total, levels.Mapped));

        // Slow reuse beyond the resident pages will miss, though nothing may have in these intervals.
        var slowMapped = latest.Mapped.SlowPerSecond.SplitAt(levels.Mapped.Pages);
        var slowRead = latest.Read.SlowPerSecond.SplitAt(levels.Unmapped.Pages);
        mapped.Add(slowMapped.Within, 1);
        read.Add(slowRead.Within, 1);
        (_swapMisses, _fileMisses) = (Misses.Swap.AtLeast(slowMapped.Beyond), Misses.File.AtLeast(slowRead.Beyond));

        ReadHitsPerSecond = read.Total;
        ReferencesPerSecond = mapped.Total + read.Total + _swapMisses.Total + _fileMisses.Total + Misses.FirstReads;
        Samples = latest.Mapped.SlowSamples + latest.Read.SlowSamples + intervals.Sum(interval => interval.Samples);
        FirstTouchesPerSecond = latest.Mapped.FirstTouchesPerSecond + latest.Read.FirstTouchesPerSecond;
        Unobservable = ByteSize.Min(latest.Mapped.Unobservable + latest.Read.Unobservable, levels.Resident);

        var mappedInUse = new MissCurve(SharedMemoryCurve.Of(mapped)).WorkingSet(ReferencesPerSecond);

        // What is read beyond the size of the files' cache can only be tmpfs.
        var readInUse = new MissCurve(SharedMemoryCurve.Of(read)).WorkingSet(ReferencesPerSecond);
        var tmpfsInUse = ByteSize.Max(readInUse - (levels.Unmapped - levels.UnmappedTmpfs), ByteSize.Zero);
        var cold = ByteSize.Max(levels.Unswappable - mappedInUse - tmpfsInUse - Unobservable, ByteSize.Zero);
        Stranded = ByteSize.Min(cold, levels.Immovable);

        var resident = ByteSize.FromPages(intervals.Average(interval => interval.Levels.Resident.Pages));
        resident = ByteSize.Max(resident - Stranded, Unobservable);
        Curve = CurveThinning.Thin(Below(resident, mapped, read).Concat(Above(resident)));
        WorkingSet = ByteSize.Max(Curve.WorkingSet(ReferencesPerSecond), Unobservable);
    }

    public Activity Activity { get; }

    public MissBreakdown Misses { get; }

    public MissCurve Curve { get; }

    public ByteSize WorkingSet { get; }

    public double ReferencesPerSecond { get; }

    /// <inheritdoc cref="Measurement.Samples"/>
    public long Samples { get; }

    public double ReadHitsPerSecond { get; }

    public double FirstTouchesPerSecond { get; }

    /// <summary>Resident memory that no sensor sees. It counts as in use.</summary>
    public ByteSize Unobservable { get; }

    /// <summary>
    /// Cold anonymous memory with no swap to go to, and no application to give it up. It is overhead, like the
    /// kernel's own.
    /// </summary>
    public ByteSize Stranded { get; }

    private static LoadSample Pool(IEnumerable<LoadSample?> samples)
    {
        var pooled = new LoadSample();
        var seen = samples.OfType<LoadSample>().ToList();
        foreach (var sample in seen)
        {
            pooled.Add(sample);
            pooled.GhostPages += sample.GhostPages / seen.Count;
        }

        return pooled;
    }

    private static DistanceHistogram Pool(List<ReuseSample> samples, ByteSize resident)
    {
        var pooled = new DistanceHistogram();
        samples.ForEach(sample => pooled.Add(sample.HitsPerSecond, 1.0 / samples.Count));

        // While unseen pages keep turning up, as many more as are likely to follow are unknown, not cold.
        var latest = samples[^1];
        var observable = ByteSize.Max(resident - latest.Unobservable, ByteSize.Zero);
        var extent = ByteSize.Min(latest.LikelyExtent ?? observable, observable);
        pooled.Spread(latest.Seen.Pages, extent.Pages, latest.FirstTouchesPerSecond);
        return pooled;
    }

    /// <summary>
    /// A thrashing load makes so few references that scans take long to show its deep ones, and its curve would look
    /// flat just below its size. But pages that are still resident are wanted at least as much as those that just left.
    /// </summary>
    private static DistanceHistogram LeastReuseBeside(DistanceHistogram misses, double hits, ByteSize resident)
    {
        var least = new DistanceHistogram();
        if (misses.Total > hits * ThrashingMissRatio)
        {
            var perPage = misses.Total / 2 / Math.Max(misses.Median, resident.Pages * FinestSlopeShare);
            var pages = Math.Min(hits / perPage, resident.Pages);
            least.Spread(resident.Pages - pages, resident.Pages, pages * perPage);
        }

        return least;
    }

    private IEnumerable<CurvePoint> Below(ByteSize resident, DistanceHistogram mapped, DistanceHistogram read)
    {
        var hits = SharedMemoryCurve.Of(mapped, read);
        var missing = _swapMisses.Total + _fileMisses.Total;
        if (Unobservable > ByteSize.Zero)
        {
            var assumed = Unobservable.Pages / UnobservableReuseSeconds;
            yield return new CurvePoint(ByteSize.Zero, hits[0].MissesPerSecond + assumed + missing);
        }

        // Whatever hit was resident, so a distance beyond the resident size is an error of sampling.
        foreach (var point in hits)
        {
            var size = ByteSize.Min(point.Size + Unobservable, resident);
            yield return new CurvePoint(size, point.MissesPerSecond + missing);
        }
    }

    private IEnumerable<CurvePoint> Above(ByteSize resident) =>
        SharedMemoryCurve.Of(_swapMisses, _fileMisses).Select(point => point with { Size = resident + point.Size });
}
