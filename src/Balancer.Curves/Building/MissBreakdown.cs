using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// A period's reads from disk, by whether more memory would have saved them. The ghost stacks give the shapes and
/// the kernel's counters the totals. All figures are pages a second.
/// </summary>
/// <param name="Swap">Capacity misses on anonymous memory, by the further memory that would have saved them.</param>
/// <param name="File">The same for files.</param>
/// <param name="UnusedFileReadAhead">Pages of files that were read ahead in vain.</param>
internal sealed record MissBreakdown(
    DistanceHistogram Swap,
    DistanceHistogram File,
    double FirstReads,
    double UnusedFileReadAhead,
    double DirectReads)
{
    /// <summary>A sampled total this close to the kernel's count differs from it by chance alone.</summary>
    private const double SamplingSlack = 0.35;

    /// <summary>Fewer of the loads than this, from the deep half of a ghost stack, are too few to go by.</summary>
    private const double LeastDeepShare = 0.05;

    /// <summary>How far past a ghost stack its demand is carried on, in multiples of the resident pages.</summary>
    private const double LongestReach = 2;

    public double CapacityMisses => Swap.Total + File.Total;

    /// <summary>
    /// The share of the time spent on files that more memory would save. Read-ahead goes with its cause.
    /// </summary>
    public double CurableFileShare => File.Total > 0 ? File.Total / (File.Total + FirstReads + DirectReads) : 0;

    public static MissBreakdown Of(Activity activity, MemoryLevels levels, LoadSample swapLoads, LoadSample? cacheLoads)
    {
        var swap = Shaped(swapLoads.Reloads, activity.SwapMisses / activity.Seconds, levels.SwappedOut.Pages);

        // A network file system shows refaults but no disk reads.
        var read = Math.Max(activity.FilePagesRead, activity.FileRefaults) / activity.Seconds;
        if (cacheLoads is null)
        {
            // The kernel counts refaults without their distance. The guess is that twice the memory would do.
            var refaults = activity.FileRefaults / activity.Seconds;
            return new MissBreakdown(swap, Shaped(new(), refaults, levels.Resident.Pages), read - refaults, 0, 0);
        }

        // Far fewer loads than reads means direct I/O. Far more means writes, which load pages without reading.
        var loaded = cacheLoads.Total / activity.Seconds;
        var agrees = loaded > 0 && Math.Abs(loaded - read) <= read * SamplingSlack;
        var perSecond = (agrees ? read / loaded : 1) / activity.Seconds;
        var reloads = Math.Min(cacheLoads.Reloads.Total * perSecond, read);
        var readAhead = Math.Min(cacheLoads.UnusedReadAhead * perSecond, read - reloads);
        var firstReads = Math.Min(cacheLoads.FirstLoads * perSecond, read - reloads - readAhead);
        var direct = Math.Max(read - reloads - readAhead - firstReads, 0);
        var file = cacheLoads.Reloads.ScaledTo(reloads);
        var forgotten = Math.Clamp((activity.FileRefaults / activity.Seconds) - reloads - readAhead, 0, firstReads);
        firstReads -= ExtendPastGhosts(file, cacheLoads, forgotten, levels.Resident);
        return new MissBreakdown(swap, file, firstReads, readAhead, direct);
    }

    /// <summary>
    /// Pages that left before the ghost stack began lie deeper than all of it. If its deep half is in demand, they are
    /// taken to be wanted as often, which tells how many they are. A stream shows no such demand.
    /// </summary>
    /// <param name="forgotten">Loads a second whose eviction the kernel remembers and the ghost stack does not.</param>
    /// <returns>The loads a second that were added to the capacity misses.</returns>
    private static double ExtendPastGhosts(
        DistanceHistogram file, LoadSample loads, double forgotten, ByteSize resident)
    {
        var half = loads.GhostPages / 2;
        var pages = half * forgotten / file.TotalFrom(half);
        if (loads.Reloads.TotalFrom(half) < loads.Total * LeastDeepShare || !(pages <= resident.Pages * LongestReach))
        {
            return 0;
        }

        file.Spread(loads.GhostPages, loads.GhostPages + pages, forgotten);
        return forgotten;
    }

    private static DistanceHistogram Shaped(DistanceHistogram sampled, double total, double pagesIfUnsampled)
    {
        if (sampled.Total > 0)
        {
            return sampled.ScaledTo(total);
        }

        var even = new DistanceHistogram();
        even.Spread(0, pagesIfUnsampled, total);
        return even;
    }
}
