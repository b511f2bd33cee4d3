using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Processes;

/// <summary>
/// For kernels with neither idle page tracking nor DAMON: clears the processes' referenced bits, then watches their
/// count grow. Reclaim relies on the same bits, so they are cleared at most once a wake, and never under pressure.
/// </summary>
/// <param name="recorder">Keeps the ages of pages that stand for the count.</param>
/// <param name="cpuBudget">The share of one processor that counting may take; each count walks all page tables.</param>
internal sealed class ReferencedBitsSensor(string root, ReuseRecorder recorder, double? cpuBudget, TimeProvider time)
    : IMappedSensor
{
    private const int MostProcesses = 1024;

    /// <summary>The share of one processor that counting may take while tracking sleeps.</summary>
    private const double RestingBudget = 0.001;

    /// <summary>A count that would take longer than this to cover the processes' memory has stopped growing.</summary>
    private const double SlowestSweepSeconds = 2 * 3600;

    /// <summary>New processes are watched only from the next clearing, which waits for no more than these.</summary>
    private const double TolerableUncovered = 0.1;

    /// <summary>Counts at these ages show the rate of references before the hottest pages were all touched.</summary>
    private static readonly TimeSpan[] EarlyAges = [Glances.Length, Glances.Length * 3, Glances.Length * 9];

    /// <summary>
    /// A count that has stopped growing cannot show a change, so while tracking stays on it starts again.
    /// </summary>
    private static readonly TimeSpan LongestWatch = TimeSpan.FromSeconds(20);

    private readonly CountedPages _pages = new(recorder);
    private List<string> _processes = [];
    private Footprint? _footprint;
    private ByteSize? _lastFullCount;
    private ByteSize _covered;
    private long _cleared;
    private TimeSpan _nextCount;
    private TimeSpan _nextCountAtRest;
    private TimeSpan _counting;
    private bool _hasWoken;
    private bool _clearingIsDue;
    private bool _leavesSomeOut;

    public string Source => "referenced-bits";

    public PageAges Ages => recorder.Ages;

    public string? Gap => _leavesSomeOut
        ? "The smaller processes are not seen, and count as in use: a walk over all would take more than a second."
        : null;

    /// <summary>The time that the processes have had since their bits were cleared.</summary>
    private TimeSpan Age => time.GetElapsedTime(_cleared) - (Processors.AreOne ? _counting : TimeSpan.Zero);

    public void Rest(SensorStep step)
    {
        _footprint = step.Stall == StallLevel.None ? _footprint : null;
        if (_footprint is not null && Age >= _nextCountAtRest)
        {
            Count(_footprint);
        }
    }

    public void Start(SensorStep step) => _hasWoken = true;

    public void Scan(SensorStep step)
    {
        if (step.Stall != StallLevel.None)
        {
            // Reclaim is clearing bits as well, so the count would understate.
            _footprint = null;
        }
        else if (_footprint is null)
        {
            Clear();
        }
        else if (_hasWoken || Age >= _nextCount)
        {
            CountOrClear(_footprint, step.Levels);
        }
    }

    public ReuseSample? Collect(MemoryLevels levels)
    {
        if (_footprint?.ToSample(ByteSize.Max(levels.Mapped - _covered, ByteSize.Zero)) is not { } sample)
        {
            return null;
        }

        if (sample.FirstTouchesPerSecond <= sample.HitsPerSecond.Total * MissCurve.TolerableMissRatio)
        {
            _lastFullCount = sample.Seen;
        }

        // Every count starts from nothing. Until it passes the last one, that is where it is expected to end.
        return _pages.Complete(sample with { LikelyExtent = sample.Seen < _lastFullCount ? _lastFullCount : null });
    }

    /// <summary>A count that still grows is a slow load on its way round, which only a long watch shows.</summary>
    private void CountOrClear(Footprint footprint, MemoryLevels levels)
    {
        if (Age - footprint.Age >= GuestMonitor.ScanPeriod / 2)
        {
            Count(footprint);
        }

        var grows = footprint.LatestRate > _covered.Pages / SlowestSweepSeconds
            && _covered >= levels.Mapped * (1 - TolerableUncovered);
        (_clearingIsDue, _hasWoken) = (_clearingIsDue || _hasWoken || Age > LongestWatch, false);
        if (_clearingIsDue && !grows)
        {
            _lastFullCount = footprint.Size;
            Clear();
        }
    }

    private void Clear()
    {
        var largest = ProcessList.Largest(root, MostProcesses, "statm", statm => statm.Number(1), time);
        var tried = ProcessList.InBudget(largest, time)
            .Select(process => KernelFile.TryWriteText($"{process}/clear_refs", "1") ? process : null)
            .ToList();
        _processes = [.. tried.OfType<string>()];
        _leavesSomeOut = tried.Count < largest.Count;
        _cleared = time.GetTimestamp();
        _footprint = new Footprint();
        (_counting, _clearingIsDue, _hasWoken) = (TimeSpan.Zero, false, false);
        _pages.Restart();
        foreach (var age in EarlyAges)
        {
            // Among many or large processes, a count takes too long to be made this often.
            if (_counting < Glances.Length)
            {
                Thread.Sleep(TimeSpan.FromTicks(Math.Max((age - Age).Ticks, 0)));
                Count(_footprint);
            }
        }
    }

    private void Count(Footprint footprint)
    {
        var (age, started) = (Age, time.GetTimestamp());
        var referenced = ByteSize.Zero;
        _covered = ByteSize.Zero;
        var counted = 0;
        foreach (var process in ProcessList.InBudget(_processes, time))
        {
            counted++;
            var memory = ProcessMemory.Of(KernelFile.ReadOnce($"{process}/smaps_rollup"));
            referenced += memory.Referenced;
            _covered += memory.Resident;
        }

        // Those that were not reached stay out, so that later counts can be compared with this one.
        _leavesSomeOut |= counted < _processes.Count;
        _processes.RemoveRange(counted, _processes.Count - counted);
        footprint.Add(age, ByteSize.Min(referenced, _covered));
        _pages.Add(age, footprint.Size);

        // The count flattens as it ages, so later counts can be further apart at no loss.
        var cost = time.GetElapsedTime(started);
        _counting += cost;
        var affordable = cpuBudget is { } budget ? cost / budget : TimeSpan.Zero;
        _nextCount = age + TimeSpan.FromTicks(Math.Min(affordable.Ticks, age.Ticks));
        _nextCountAtRest = age + new[] { cost / RestingBudget, GuestMonitor.RestPeriod }.Max();
    }
}
