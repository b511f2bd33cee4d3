using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// Turns tracked intervals into a measurement. It pools the latest intervals for as long as they agree.
/// </summary>
/// <param name="cachedReadSeconds">
/// What reading one cached page takes here: the yardstick for the kernel's work.
/// </param>
internal sealed class CurveBuilder(double cachedReadSeconds)
{
    private const int MostIntervalsPooled = 12;

    // An interval that differs from the pool by more than these shares belongs to another phase.
    private const double SizeTolerance = 0.1;
    private const double ResidentTolerance = 0.03;
    private const double PaceTolerance = 0.35;
    private const double CurableTolerance = 0.1;

    /// <summary>The standard deviations by which a count of sampled references may differ within a phase.</summary>
    private const double Chance = 3;

    /// <summary>In an idle guest one stray miss is most of the references. It may cost this share of time.</summary>
    private const double NegligibleLoss = 0.01;

    /// <summary>A load too slow to have been sampled yet casts doubt if its misses could cost this share.</summary>
    private const double SeriousLoss = 0.1;

    /// <summary>Processor time is counted in ticks, so less useful time than this cannot be told from none.</summary>
    private const double LeastUsefulShare = 0.002;

    /// <summary>A working set under this share of the resident pages clearly fits.</summary>
    private const double ClearlyFits = 0.75;

    /// <summary>The interval of a shrink, and the one in which the pages that it took by mistake come back.</summary>
    private const int IntervalsDisturbedByShrink = 2;

    private static readonly ByteSize SizeNoise = ByteSize.FromMiB(4);

    private readonly List<IntervalSample> _intervals = [];
    private readonly PriceMemory _prices = new();
    private PooledIntervals? _pooled;
    private int _disturbedIntervals;

    public Measurement? Measurement { get; private set; }

    /// <summary>
    /// Whether the curve is known to be incomplete: new pages keep turning up, old ones drop out, or memory is filling.
    /// </summary>
    public bool IsForming { get; private set; } = true;

    /// <inheritdoc cref="PooledIntervals.Stranded"/>
    public ByteSize Stranded => _pooled?.Stranded ?? ByteSize.Zero;

    /// <param name="sinceBoot">All the guest's activity, for the latency of a disk that is idle now.</param>
    public void Add(IntervalSample interval, Activity sinceBoot)
    {
        interval = WithoutReclaimsMistakes(interval);
        var alone = new PooledIntervals([interval]);
        _prices.Add(interval.Activity, PagingOf(alone).Total);
        var resized = _intervals.Count > 0
            && Differ(_intervals[0].Levels.Resident, interval.Levels.Resident, ResidentTolerance);
        var isDraining = _intervals.Count > 0 && DeepReuseFades(_intervals[^1].Read, interval.Read);
        if (resized || isDraining || StartsNewPhase(alone, interval.Stride))
        {
            _intervals.Clear();
        }
        else if (_intervals.Count == MostIntervalsPooled)
        {
            _intervals.RemoveAt(0);
        }

        _intervals.Add(interval);
        var pooled = _pooled = _intervals.Count == 1 ? alone : new PooledIntervals(_intervals);

        var price = PriceOf(pooled, sinceBoot);
        var tolerable = Math.Max(
            pooled.ReferencesPerSecond * MissCurve.TolerableMissRatio, NegligibleLoss / price.SecondsPerNewMiss);
        IsForming = isDraining
            || pooled.FirstTouchesPerSecond > tolerable
            || (resized && pooled.Misses.CapacityMisses > tolerable);
        Measurement = new Measurement
        {
            Curve = pooled.Curve,
            Price = price,
            WorkingSet = ByteSize.Max(pooled.Curve.SmallestSizeWith(tolerable), pooled.Unobservable),
            Confidence = Math.Min(
                ConfidenceOf(pooled, interval.Levels) * EvidenceIn(pooled, interval, price), interval.MostConfidence),
            Samples = interval.MostConfidence < 1 ? null : pooled.Samples,
            ReferencesPerSecond = pooled.ReferencesPerSecond,
            FirstReadsPerSecond = pooled.Misses.FirstReads,
            ReadAheadPerSecond = pooled.Misses.UnusedFileReadAhead
                + (pooled.Activity.UnusedSwapReadAhead / pooled.Activity.Seconds),
            DirectReadsPerSecond = pooled.Misses.DirectReads,
        };
    }

    /// <summary>The share of a period lost to evicted pages, from the kernel's counters alone.</summary>
    public double StallShare(Activity period)
    {
        var paging = PagingTime.Of(period, (_pooled?.ReadHitsPerSecond ?? 0) * period.Seconds, cachedReadSeconds);
        var refaultShare = period.FilePagesRead > 0 ? Math.Min(period.FileRefaults / period.FilePagesRead, 1) : 0;
        return Math.Min(paging.Swap + (paging.File * refaultShare), 1);
    }

    private static bool Differ(ByteSize left, ByteSize right, double tolerance, ByteSize grain = default)
    {
        var larger = ByteSize.Max(left, right);
        return larger - ByteSize.Min(left, right) > (larger * tolerance) + ByteSize.Max(SizeNoise, grain);
    }

    /// <summary>
    /// Reads that went unwatched leave the stack in the order of an earlier phase. A smaller set then looks as deep as
    /// the old one until each of its pages has been read again, and only the fading of the deep references tells.
    /// </summary>
    private static bool DeepReuseFades(ReuseSample before, ReuseSample now)
    {
        if (before.Samples == 0 || now.Samples == 0)
        {
            return false;
        }

        var (earlier, later) = (before.HitsPerSecond, now.HitsPerSecond);
        var deep = new MissCurve(SharedMemoryCurve.Of(earlier)).WorkingSet(earlier.Total).Pages / 2;
        var (was, share) = (earlier.TotalFrom(deep) / earlier.Total, later.TotalFrom(deep) / later.Total);
        var noise = Chance * Math.Sqrt((was / before.Samples) + (was / now.Samples));
        return was - share > Math.Max(was * PaceTolerance, noise);
    }

    /// <summary>
    /// The share of memory that is watched, less the share of references that went to pages not seen before.
    /// </summary>
    private static double ConfidenceOf(PooledIntervals pooled, MemoryLevels levels)
    {
        var watched = levels.Resident > ByteSize.Zero ? 1 - (pooled.Unobservable / levels.Resident) : 0;
        var surprise = pooled.ReferencesPerSecond > 0 ? pooled.FirstTouchesPerSecond / pooled.ReferencesPerSecond : 0;
        return Math.Clamp(watched * (1 - surprise), 0, 1);
    }

    /// <summary>In a large guest, a short silence of the sample is no proof that nothing is in use.</summary>
    private static double EvidenceIn(PooledIntervals pooled, IntervalSample interval, MissPrice price)
    {
        var unseen = Math.Max(interval.Mapped.Resolution, interval.Read.Resolution);
        return 1 - (unseen / (unseen + pooled.ReferencesPerSecond + (SeriousLoss / price.SecondsPerNewMiss)));
    }

    /// <summary>
    /// In the rush to fill a balloon, reclaim takes some pages that are in use. They come back once, and do not show
    /// a need for memory as long as most references hit and the stack has cold pages to spare. A guest that thrashes
    /// reaches few of its pages in an interval, so what it needed before must fit too.
    /// </summary>
    private IntervalSample WithoutReclaimsMistakes(IntervalSample interval)
    {
        var shrank = _intervals.Count > 0 && interval.Levels.Size < _intervals[^1].Levels.Size;
        _disturbedIntervals = shrank ? IntervalsDisturbedByShrink : Math.Max(_disturbedIntervals - 1, 0);
        if (_disturbedIntervals == 0 || _pooled?.WorkingSet > interval.Levels.Resident)
        {
            return interval;
        }

        var calm = interval.WithoutPaging();
        var hits = new PooledIntervals([calm]);
        var misses = (interval.Activity.SwapMisses + interval.Activity.FileRefaults) / interval.Activity.Seconds;
        var fits = hits.WorkingSet < interval.Levels.Resident * ClearlyFits && misses < hits.ReferencesPerSecond;
        return fits ? calm : interval;
    }

    private bool StartsNewPhase(PooledIntervals next, int stride)
    {
        if (_pooled is not { } last)
        {
            return true;
        }

        var paceChange = Math.Abs(next.ReferencesPerSecond - last.ReferencesPerSecond);
        var pace = Math.Max(next.ReferencesPerSecond, last.ReferencesPerSecond);
        var paceNoise = Chance * Math.Sqrt(pace * stride / next.Activity.Seconds);

        // While a ghost stack fills, ever more of the same reads turn out to be capacity misses.
        return Differ(next.WorkingSet, last.WorkingSet, SizeTolerance, ByteSize.FromPages(Chance * stride))
            || next.Misses.CurableFileShare > last.Misses.CurableFileShare + CurableTolerance
            || paceChange > Math.Max(pace * PaceTolerance, paceNoise);
    }

    private PagingTime PagingOf(PooledIntervals pooled) =>
        PagingTime.Of(pooled.Activity, pooled.ReadHitsPerSecond * pooled.Activity.Seconds, cachedReadSeconds);

    private MissPrice PriceOf(PooledIntervals pooled, Activity sinceBoot)
    {
        var paging = PagingOf(pooled);
        var misses = pooled.Misses.CapacityMisses;
        var lost = misses > 0 ? paging.Swap + (paging.File * pooled.Misses.CurableFileShare) : 0;
        var secondsPerNewMiss = _prices.SecondsPerMiss(sinceBoot);
        return new MissPrice(
            Math.Clamp(1 - lost, LeastUsefulShare, 1),
            misses,
            misses > 0 ? lost / misses : secondsPerNewMiss,
            secondsPerNewMiss);
    }
}
