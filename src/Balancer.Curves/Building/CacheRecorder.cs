using Balancer.Curves.Stacks;

namespace Balancer.Curves.Building;

internal enum CacheEvent
{
    Read,
    Loaded,
    Evicted,
}

/// <summary>
/// Follows sampled pages of the page cache through their reads, loads and evictions, and so tells hits, capacity
/// misses, first reads and unused read-ahead apart.
/// </summary>
internal sealed class CacheRecorder(ReuseRecorder reuse, GhostStack ghosts, int stride)
{
    private const int MostFilesRemembered = 1024;

    /// <summary>Loaded pages that no read has asked for yet.</summary>
    private readonly Dictionary<ulong, Arrival> _unclaimed = [];

    /// <summary>
    /// A probe at the entry of read() fires before the load that it causes; a tracepoint fires after.
    /// </summary>
    private readonly Dictionary<ulong, Absence?> _firstTouchedInStep = [];

    private readonly HashSet<ulong> _filesRead = [];
    private readonly HashSet<ulong> _filesReloaded = [];
    private LoadSample _loads = new();
    private int _step;

    /// <summary>Raised for each sampled page, with its file and its number.</summary>
    public event Action<CacheEvent, ulong, ulong>? Observed;

    public event Action? GhostsForgotten;

    /// <summary>Raised for each sampled page that is loaded into a file of which pages have come back.</summary>
    public event Action<ulong, ulong>? Missed;

    public ReuseRecorder Reuse => reuse;

    /// <summary>The size of the cache, beyond which a page that comes back lay.</summary>
    public double ResidentPages { get; set; }

    /// <summary>The pages that ever came back from the ghost stack.</summary>
    public long Reloads { get; private set; }

    public void Read(ulong file, ulong page)
    {
        Observed?.Invoke(CacheEvent.Read, file, page);
        var key = KeyOf(file, page);
        _filesRead.Add(file);
        if (_unclaimed.Remove(key, out var arrival))
        {
            CountMiss(arrival.GhostDepth, arrival.Absence);
        }
        else if (!reuse.Touch(key, out var absence))
        {
            _firstTouchedInStep[key] = absence;
        }
    }

    public void Loaded(ulong file, ulong page)
    {
        Observed?.Invoke(CacheEvent.Loaded, file, page);
        var key = KeyOf(file, page);
        var depth = ghosts.Reloaded(key);
        Reloads += depth < 0 ? 0 : stride;
        NoteMiss(file, page, cameBack: depth >= 0);
        var absence = reuse.Place(key);
        if (_firstTouchedInStep.Remove(key, out var absenceAtRead))
        {
            reuse.RetractFirstTouch();
            CountMiss(depth, absenceAtRead);
        }
        else
        {
            _unclaimed[key] = new Arrival(file, depth, absence, _step);
        }
    }

    /// <summary>The agent itself read the page, which shows no demand for it.</summary>
    public void WarmedUp(ulong file, ulong page)
    {
        var key = KeyOf(file, page);
        if (ghosts.Reloaded(key) >= 0)
        {
            reuse.Place(key);
        }

        _loads.AddUnusedReadAhead(stride);
    }

    public void Evicted(ulong file, ulong page)
    {
        Observed?.Invoke(CacheEvent.Evicted, file, page);
        var key = KeyOf(file, page);
        reuse.Evicted(key);
        ghosts.Evicted(key);
        if (_unclaimed.Remove(key, out var arrival))
        {
            CountUnclaimed(arrival);
        }
    }

    /// <summary>Drops the ghosts after evictions that nobody watched, since their depths would be too small.</summary>
    public void ForgetGhosts()
    {
        ghosts.Clear();
        _filesReloaded.Clear();
        GhostsForgotten?.Invoke();
    }

    /// <param name="covered">For how long reads were watched.</param>
    /// <param name="isTracking">If not, what was loaded and what was reused quickly belong to no interval.</param>
    public void EndStep(TimeSpan covered, bool isTracking)
    {
        foreach (var (key, arrival) in _unclaimed)
        {
            if (arrival.Step < _step)
            {
                _unclaimed.Remove(key);
                CountUnclaimed(arrival);
            }
        }

        _firstTouchedInStep.Clear();
        _step++;
        if (isTracking)
        {
            reuse.EndStep(covered);
        }
        else
        {
            reuse.EndRest(covered);
            CollectLoads();
        }
    }

    public LoadSample CollectLoads()
    {
        var loads = _loads;
        loads.GhostPages = (double)ghosts.Count * stride;
        _loads = new LoadSample();
        _filesRead.Clear();
        return loads;
    }

    private static ulong KeyOf(ulong file, ulong page) => (file * 0x9E3779B97F4A7C15) + page;

    /// <summary>A young ghost stack knows few of the pages that are missed, but it tells a stream from reuse.</summary>
    private void NoteMiss(ulong file, ulong page, bool cameBack)
    {
        if (cameBack && _filesReloaded.Count >= MostFilesRemembered)
        {
            _filesReloaded.Clear();
        }

        if (cameBack)
        {
            _filesReloaded.Add(file);
        }

        if (_filesReloaded.Contains(file))
        {
            Missed?.Invoke(file, page);
        }
    }

    /// <summary>In a file that nobody reads with read(), the page was wanted through a mapping or a write.</summary>
    private void CountUnclaimed(Arrival arrival)
    {
        if (_filesRead.Contains(arrival.File))
        {
            _loads.AddUnusedReadAhead(stride);
        }
        else
        {
            CountMiss(arrival.GhostDepth, arrival.Absence);
        }
    }

    private void CountMiss(int ghostDepth, Absence? absence)
    {
        _loads.AddLoad(ghostDepth, stride);
        if (ghostDepth >= 0 && absence is { } slow)
        {
            reuse.AddSlowMiss(ResidentPages + ((ghostDepth + 0.5) * stride), slow);
        }
    }

    private readonly record struct Arrival(ulong File, int GhostDepth, Absence? Absence, int Step);
}
