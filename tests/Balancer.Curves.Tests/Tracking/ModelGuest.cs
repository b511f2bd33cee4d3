using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

/// <summary>
/// One reader of one file, in an exact LRU cache with a disk of known speed. It shows the sampled pages.
/// </summary>
internal sealed class ModelGuest : IGuestSensors
{
    public const double SecondsPerMiss = 300e-6;
    public const double SecondsPerRead = 20e-6;

    private const int Stride = 16;
    private const ulong File = 1;

    private readonly TreeStack _cache = new();
    private readonly CacheRecorder _recorder = new(
        new ReuseRecorder(new TreeStack(), Stride, 8192), new GhostStack(new TreeStack(), 8192), Stride);

    private Activity _sinceBoot;
    private SensingLevel _level;
    private double _stepped;
    private double _events;

    public static ByteSize Overhead => ByteSize.FromMiB(50);

    public required ByteSize Capacity { get; set; }

    public required Func<ulong> NextPage { get; set; }

    public IReadOnlyList<string> Sources => ["model"];

    public IReadOnlyList<string> Gaps => [];

    public double CachedReadSeconds => SecondsPerRead;

    /// <summary>The events that the processor counts for a read. Null if it offers no counter.</summary>
    public double? EventsPerRead { get; set; }

    /// <summary>The share of timer ticks that reach the guest.</summary>
    public double TicksDelivered { get; set; } = 1;

    public string? HardwareCounter => EventsPerRead is null ? null : "dtlb-misses";

    public long Reloads => _recorder.Reloads;

    public double ReadHardwareCounter() => _events;

    public void Run(TimeSpan duration)
    {
        double working = 0, waiting = 0, misses = 0, refaults = 0;
        for (; working + waiting < duration.TotalSeconds; working += SecondsPerRead)
        {
            var page = NextPage();
            _events += EventsPerRead ?? 0;
            if (_cache.Touch(page) < 0)
            {
                waiting += SecondsPerMiss;
                misses++;
                refaults += _cache.Count > Capacity.Pages ? 1 : 0;
                Show(SensingLevel.Ghosts, page, _recorder.Loaded);
            }

            Show(SensingLevel.Full, page, _recorder.Read);
            while (_cache.Count > Capacity.Pages && _cache.TryRemoveOldest(out var evicted))
            {
                Show(SensingLevel.Ghosts, evicted, _recorder.Evicted);
            }
        }

        _sinceBoot += new Activity
        {
            Seconds = working + waiting,
            BusySeconds = working,
            UserSeconds = working * TicksDelivered,
            IoWaitSeconds = waiting,
            DiskReads = misses,
            DiskReadSeconds = waiting,
            FilePagesRead = misses,
            FileRefaults = refaults,
        };
    }

    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals()
    {
        var resident = ByteSize.FromPages(_cache.Count);
        var levels = new MemoryLevels { Size = Capacity + Overhead, Resident = resident, Free = Capacity - resident };
        return (levels, _sinceBoot);
    }

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        var isWatched = _level == SensingLevel.Full;
        _recorder.ResidentPages = _cache.Count;
        _recorder.EndStep(TimeSpan.FromSeconds(isWatched ? sinceBoot.Seconds - _stepped : 0), isWatched);
        (_level, _stepped) = (level, sinceBoot.Seconds);
    }

    public IntervalSample Collect(MemoryLevels levels, Activity period) => new(
        levels,
        period,
        ReuseSample.Blind(ByteSize.Zero),
        _recorder.Reuse.Collect()!,
        new LoadSample(),
        _recorder.CollectLoads());

    private void Show(SensingLevel least, ulong page, Action<ulong, ulong> record)
    {
        if (_level >= least && page % Stride == 0)
        {
            record(File, page);
        }
    }
}
