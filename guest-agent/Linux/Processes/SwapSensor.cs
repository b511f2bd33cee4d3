using System.Buffers.Text;
using System.Globalization;
using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Processes;

/// <summary>Feeds the ghost stack for anonymous memory, by watching sampled pages go to swap and return.</summary>
internal sealed class SwapSensor(string root, GhostStack ghosts, int leastStride, int mostProbes, TimeProvider time)
    : ISensor
{
    private const int MostProcesses = 256;

    // Bits of an entry of /proc/PID/pagemap.
    private const ulong Present = 1UL << 63;
    private const ulong Swapped = 1UL << 62;

    /// <summary>The share of one processor that polls may take while tracking sleeps.</summary>
    private const double RestingBudget = 0.005;

    private static readonly TimeSpan SurveyPeriod = TimeSpan.FromSeconds(10);

    /// <summary>Between polls further apart than this, too many pages would leave and come back unseen.</summary>
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(3);

    private readonly Random _random = new();
    private readonly List<ulong> _evicted = [];
    private List<Watched> _watched = [];
    private LoadSample _loads = new();
    private int _stride;
    private long? _surveyed;
    private (long At, TimeSpan Pause) _polled;
    private ByteSize _swappedOut;
    private double _swapMisses;

    /// <summary>Raised with the region around a sampled page that has come back.</summary>
    public event Action<PageRegion>? Reloaded;

    public event Action? Evicted;

    /// <summary>The pages that ever came back from the ghost stack.</summary>
    public long Reloads { get; private set; }

    /// <summary>Costs nothing while no page goes to swap or comes back.</summary>
    public void Follow(SensorStep step)
    {
        var (level, levels, sinceBoot, _) = step;
        var moved = Math.Abs((levels.SwappedOut - _swappedOut).Pages) + (sinceBoot.SwapMisses - _swapMisses);

        // A guest with free memory is warming up, which goes at the pace of the polls.
        var mayPause = level != SensingLevel.Full && levels.Free < levels.Size * WarmUp.FreeShareKept;
        if (moved < leastStride || (mayPause && time.GetElapsedTime(_polled.At) < _polled.Pause))
        {
            return;
        }

        (_swappedOut, _swapMisses) = (levels.SwappedOut, sinceBoot.SwapMisses);
        if (_surveyed is not { } surveyed || time.GetElapsedTime(surveyed) > SurveyPeriod)
        {
            Survey();
        }

        var started = time.GetTimestamp();
        _watched.ForEach(Poll);
        _polled = (started, new[] { time.GetElapsedTime(started) / RestingBudget, LongestPause }.Min());
        if (_evicted.Count > 0)
        {
            Evicted?.Invoke();
        }

        // The order of the evictions between two polls is not known.
        _random.Shuffle(CollectionsMarshal.AsSpan(_evicted));
        _evicted.ForEach(ghosts.Evicted);
        _evicted.Clear();
    }

    /// <summary>What came back during the sleep belongs to no interval.</summary>
    public void Start(SensorStep step) => _loads = new LoadSample();

    public LoadSample Collect()
    {
        var loads = _loads;
        _loads = new LoadSample();
        return loads;
    }

    /// <summary>How much of a region is in swap, going by its sampled pages and the one that just left.</summary>
    public ByteSize InSwap(PageRegion region)
    {
        var samples = _watched.Where(process => process.Id == region.Process)
            .SelectMany(process => process.Pages)
            .Count(page => page.IsOut && page.Number >= region.FirstPage && page.Number < region.EndPage);
        return ByteSize.FromPages(Math.Min((samples + 1.0) * _stride, region.EndPage - region.FirstPage));
    }

    private static ulong KeyOf(string process, long page) =>
        KeyHash.Of((ulong)page, (ulong)process.GetHashCode() << 36);

    /// <summary>The ranges of pages that a process can have written to, and so can have in swap.</summary>
    private static List<(long First, long End)> WritableRanges(string process)
    {
        var ranges = new List<(long, long)>();
        var text = KernelFile.ReadOnce($"{process}/maps");
        foreach (var range in text.Split((byte)'\n'))
        {
            // For example: 7f0000000000-7f0000021000 rw-p ...
            var line = text[range];
            if (Utf8Parser.TryParse(line, out ulong first, out var firstLength, 'x') && firstLength < line.Length
                && Utf8Parser.TryParse(line[(firstLength + 1)..], out ulong end, out var endLength, 'x')
                && line[(firstLength + 1 + endLength)..].StartsWith(" rw"u8))
            {
                ranges.Add(((long)(first / ByteSize.BytesPerPage), (long)(end / ByteSize.BytesPerPage)));
            }
        }

        return ranges;
    }

    /// <summary>Chooses the pages to watch among the processes that are in swap.</summary>
    private void Survey()
    {
        _surveyed = time.GetTimestamp();
        var inSwap = ProcessList.Largest(root, MostProcesses, "status", status => status.Figure("VmSwap:"u8), time);
        var processes = ProcessList.InBudget(inSwap, time)
            .Select(process => (Directory: process, Ranges: WritableRanges(process)))
            .ToList();

        // Some runtimes map far more than they will ever use, and the cost of a survey must not follow that.
        var mappedPages = processes.Sum(process => process.Ranges.Sum(range => range.End - range.First));
        _stride = leastStride;
        while (mappedPages / _stride > mostProbes && _stride < int.MaxValue / 2)
        {
            _stride *= 2;
        }

        var absent = new HashSet<ulong>();
        foreach (var (process, _, pages) in _watched)
        {
            absent.UnionWith(pages.Where(page => page.IsOut).Select(page => KeyOf(process, page.Number)));
        }

        _watched = processes.ConvertAll(
            found => new Watched(found.Directory, found.Ranges, Sample(found.Directory, found.Ranges, absent)));

        // What is left belongs to processes that have ended or to memory that was freed.
        ghosts.RemoveWhere(absent.Contains);
    }

    /// <summary>
    /// One page of each block, at a place that a strided access pattern cannot keep hitting or missing.
    /// </summary>
    private List<Page> Sample(string process, List<(long First, long End)> ranges, HashSet<ulong> absent)
    {
        var pages = new List<Page>();
        foreach (var (first, end) in ranges)
        {
            for (var block = first / _stride; block * _stride < end; block++)
            {
                var number = (block * _stride) + (long)(KeyOf(process, block) % (ulong)_stride);
                if (number >= first && number < end)
                {
                    pages.Add(new Page(number, IsOut: absent.Remove(KeyOf(process, number))));
                }
            }
        }

        return pages;
    }

    private void Poll(Watched watched)
    {
        var (process, _, pages) = watched;
        using var pagemap = KernelFile.TryOpen($"{process}/pagemap");
        var kept = 0;
        for (var index = 0; index < pages.Count; index++)
        {
            var page = pages[index];
            var entry = pagemap?.ReadWord(page.Number) ?? 0;
            var isOut = (entry & Swapped) != 0;
            if (isOut && !page.IsOut)
            {
                _evicted.Add(KeyOf(process, page.Number));
            }
            else if (!isOut && page.IsOut)
            {
                LeftSwap(watched, page.Number, cameBack: (entry & Present) != 0);
            }

            // A page that was never used, or was freed, is left to the next survey.
            if ((entry & (Present | Swapped)) != 0)
            {
                pages[kept++] = page with { IsOut = isOut };
            }
        }

        pages.RemoveRange(kept, pages.Count - kept);
    }

    private void LeftSwap(Watched process, long page, bool cameBack)
    {
        var depth = ghosts.Reloaded(KeyOf(process.Directory, page));
        if (cameBack)
        {
            _loads.AddLoad(depth, _stride);
            Reloads += _stride;
            var (first, end) = process.Ranges.Find(range => page >= range.First && page < range.End);
            Reloaded?.Invoke(WarmUp.Around(page, _stride, new PageRegion(process.Id, first, end)));
        }
    }

    private readonly record struct Page(long Number, bool IsOut);

    private sealed record Watched(string Directory, List<(long First, long End)> Ranges, List<Page> Pages)
    {
        public int Id { get; } = int.Parse(Path.GetFileName(Directory), CultureInfo.InvariantCulture);
    }
}
