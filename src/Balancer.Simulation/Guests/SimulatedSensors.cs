using System.Runtime.InteropServices;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Simulation.Guests;

/// <summary>
/// Shows the agent's recorders a simulated guest as Linux 6.12 would: accessed bits of sampled frames, polled swap
/// entries, and events of the page cache.
/// </summary>
internal sealed class SimulatedSensors : IGuestSensors
{
    private const int StackCapacity = 8192;
    private const ulong File = 1;

    /// <summary>What the tracepoint costs a flat-out reader.</summary>
    private const double ReadProbeCost = 0.11;

    /// <summary>The share of the cache that may be evicted unwatched before the ghosts are dropped.</summary>
    private const double TolerableUnwatched = 0.05;

    private static readonly TimeSpan UptimeAtStart = TimeSpan.FromMinutes(10);

    private readonly SimulatedGuest _guest;
    private readonly GuestKernel _kernel;
    private readonly Random _random;
    private readonly int _pagesPerSample;
    private readonly ReuseRecorder _mapped;
    private readonly ScanHistory _history;
    private readonly CacheRecorder _cache;
    private readonly GhostStack _swapGhosts;
    private readonly bool[] _seenInSwap;
    private readonly List<int> _batch = [];
    private readonly WarmUp _warmUp = new();
    private readonly ReadAllowance _allowance = new();
    private LoadSample _swapLoads = new();
    private long _swapReloads;
    private SensingLevel _level;
    private TimeSpan _sensedAt;
    private TimeSpan? _scannedAt;
    private bool _isListening;
    private long _sampledReads;
    private double _evictionsWhenLastWatched;

    public SimulatedSensors(SimulatedGuest guest, int seed)
    {
        (_guest, _kernel, _random) = (guest, guest.Kernel, new Random(seed));
        _pagesPerSample = _kernel.Scale.PagesPerSample;
        _mapped = NewRecorder();
        _history = new ScanHistory(_kernel.Memory.Frames);
        _cache = new CacheRecorder(NewRecorder(), NewGhosts(), Stride);
        _swapGhosts = NewGhosts();
        _seenInSwap = new bool[_kernel.Memory.Pages];
        if (guest.Vm.Load.ReadsFiles)
        {
            _kernel.PageLoaded += Tracepoint(SensingLevel.Ghosts, _cache.Loaded);
            _kernel.PageEvicted += Tracepoint(SensingLevel.Ghosts, _cache.Evicted);
            _kernel.PageEvicted += Tracepoint(SensingLevel.Ghosts, (_, _) => _warmUp.NoteEviction());
            _kernel.PageReadBack += Tracepoint(SensingLevel.Ghosts, _cache.WarmedUp);
            _kernel.PageUsed += Tracepoint(SensingLevel.Full, _cache.Read);
            _kernel.PageUsed += Tracepoint(SensingLevel.Full, (_, _) => _sampledReads++);
            var whole = PageRegion.OfFile(File, _kernel.Memory.Pages);
            _cache.Missed += (_, page) => _warmUp.NoteReload(WarmUp.Around((long)page, _pagesPerSample, whole));
        }
    }

    /// <summary>The time since the run began.</summary>
    public TimeSpan Now { get; set; }

    public IReadOnlyList<string> Sources { get; } = ["simulated"];

    public IReadOnlyList<string> Gaps => [];

    public double CachedReadSeconds => new GuestCosts(_guest.Vm).CachedRead;

    public string? HardwareCounter => null;

    public long Reloads => _swapReloads + _cache.Reloads;

    public int Stride => _kernel.Scale.AgentStride;

    public PageAges MappedAges => _mapped.Ages;

    public PageAges ReadAges => _cache.Reuse.Ages;

    public double ReadHardwareCounter() => 0;

    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals()
    {
        var levels = new MemoryLevels
        {
            Size = _kernel.Size,
            Resident = _kernel.Resident,
            Mapped = _kernel.Anonymous,
            Anonymous = _kernel.Anonymous,
            Free = _kernel.Free,
            SwapFree = _guest.Vm.Memory * 2,
            SwappedOut = _kernel.SwappedOut,
            BalloonLimit = _kernel.BalloonLimit,
        };
        return (levels, _kernel.ActivityAt((UptimeAtStart + Now).TotalSeconds));
    }

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        var (before, covered) = (_level, Now - _sensedAt);
        (_level, _sensedAt) = (level, Now);
        _warmUp.Observe(levels, sinceBoot, stall);
        StepCache(before, covered, levels, sinceBoot);
        StepFrames(before);
        if (level == SensingLevel.Off && before == SensingLevel.Off)
        {
            return;
        }

        PollSwap();
        if (_kernel.ToReadBack.Count == 0)
        {
            var regions = _warmUp.Choose(levels, region => _kernel.Scale.SizeOf(OnDisk(region).Count()));
            regions.SelectMany(OnDisk).ToList().ForEach(_kernel.ToReadBack.Enqueue);
        }

        if (level == SensingLevel.Full && before != SensingLevel.Full)
        {
            // What happened during the sleep belongs to no interval.
            _swapLoads = new LoadSample();
        }
    }

    public IntervalSample Collect(MemoryLevels levels, Activity period)
    {
        var swapLoads = _swapLoads;
        _swapLoads = new LoadSample();
        return new IntervalSample(
            levels,
            period,
            _mapped.Collect() ?? ReuseSample.Blind(levels.Mapped),
            _cache.Reuse.Collect() ?? ReuseSample.Blind(levels.Unmapped),
            swapLoads,
            _cache.CollectLoads());
    }

    private static GhostStack NewGhosts() => new(new TreeStack(), StackCapacity);

    private ReuseRecorder NewRecorder() => new(new TreeStack(), Stride, StackCapacity);

    private Action<int> Tracepoint(SensingLevel enabledFrom, Action<ulong, ulong> record) => page =>
    {
        if ((_isListening || _level >= enabledFrom) && page % _pagesPerSample == 0)
        {
            record(File, (ulong)page);
        }
    };

    private void StepCache(SensingLevel before, TimeSpan covered, MemoryLevels levels, Activity sinceBoot)
    {
        var wasWatched = _isListening || before != SensingLevel.Off;
        _cache.ResidentPages = levels.Unmapped.Pages;
        _cache.EndStep(_isListening ? covered : TimeSpan.Zero, before == SensingLevel.Full);
        var spent = _sampledReads * Stride * ReadProbeCost * CachedReadSeconds;
        var isAffordable = _allowance.Settle(sinceBoot, spent, _cache.Reuse.Novelty);
        (_isListening, _sampledReads) = (_level == SensingLevel.Full || (_isListening && isAffordable), 0);
        _guest.ProbeCost = _isListening ? ReadProbeCost : 0;
        if (!wasWatched && _level == SensingLevel.Off)
        {
            return;
        }

        var unwatched = wasWatched ? 0 : sinceBoot.FileEvictions - _evictionsWhenLastWatched;
        if (unwatched > levels.Unmapped.Pages * TolerableUnwatched)
        {
            _cache.ForgetGhosts();
        }

        _evictionsWhenLastWatched = sinceBoot.FileEvictions;
    }

    private void StepFrames(SensingLevel before)
    {
        var covered = Now - _scannedAt;
        var wasTracking = before == SensingLevel.Full;
        var isDue = _level == SensingLevel.Full || covered >= GuestMonitor.RestPeriod;
        if (!isDue || covered <= TimeSpan.Zero)
        {
            return;
        }

        _scannedAt = Now;
        var touched = ScanFrames();
        if (covered is { } scan && wasTracking)
        {
            RecordScan(touched, scan);
        }
        else if (covered is { } rest)
        {
            _mapped.Rest(_batch, rest);
        }
    }

    /// <summary>A poll shows neither the order of evictions nor a page that left and came back in between.</summary>
    private void PollSwap()
    {
        _batch.Clear();
        for (var page = 0; page < _seenInSwap.Length && !_guest.Vm.Load.ReadsFiles; page += _pagesPerSample)
        {
            var isOut = !_kernel.Memory.Holds(page);
            if (isOut && !_seenInSwap[page])
            {
                _batch.Add(page);
                _warmUp.NoteEviction();
            }
            else if (!isOut && _seenInSwap[page])
            {
                _swapLoads.AddLoad(_swapGhosts.Reloaded((ulong)page), Stride);
                _swapReloads += Stride;
                _warmUp.NoteReload(WarmUp.Around(page, _pagesPerSample, new(Process: 0, 0, _seenInSwap.Length)));
            }

            _seenInSwap[page] = isOut;
        }

        _random.Shuffle(CollectionsMarshal.AsSpan(_batch));
        _batch.ForEach(page => _swapGhosts.Evicted((ulong)page));
    }

    private IEnumerable<int> OnDisk(PageRegion region) =>
        Enumerable.Range((int)region.FirstPage, (int)(region.EndPage - region.FirstPage))
            .Where(page => !_kernel.Memory.Holds(page));

    /// <returns>The sampled frames of anonymous memory that were touched since the last scan.</returns>
    private Span<int> ScanFrames()
    {
        _batch.Clear();
        for (var frame = 0; frame < _kernel.Memory.Frames && !_guest.Vm.Load.ReadsFiles; frame += _pagesPerSample)
        {
            if (_kernel.Memory.TakeAccessed(frame))
            {
                _batch.Add(frame);
            }
        }

        return CollectionsMarshal.AsSpan(_batch);
    }

    /// <param name="touched">In rising order.</param>
    private void RecordScan(Span<int> touched, TimeSpan covered)
    {
        var next = 0;
        for (var frame = 0; frame < _kernel.Memory.Frames; frame += _pagesPerSample)
        {
            var isTouched = next < touched.Length && touched[next] == frame;
            _history.Record(frame, isTouched);
            next += isTouched ? 1 : 0;
        }

        _random.Shuffle(touched);
        var repeats = 0.0;
        foreach (var frame in touched)
        {
            repeats += _mapped.Touch((ulong)frame) ? _history.RepeatsOf(frame) : 0;
        }

        _mapped.AddRepeats(repeats, touched.Length);
        _mapped.EndStep(covered);
    }
}
