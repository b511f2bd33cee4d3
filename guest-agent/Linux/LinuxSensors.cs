using Balancer.Agent.Containers;
using Balancer.Agent.Linux.Cache;
using Balancer.Agent.Linux.Frames;
using Balancer.Agent.Linux.Processes;
using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Linux.Warming;
using Balancer.Agent.Sensing;
using Balancer.Curves.Building;
using Balancer.Curves.Reports;
using Balancer.Curves.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux;

/// <summary>Tries each of the kernel's interfaces, runs those that work, and says what is missing.</summary>
internal sealed class LinuxSensors : IGuestSensors, IDisposable
{
    private readonly GapList _gaps = new();
    private readonly MemoryReader _memory = new(root: "");
    private readonly ActivityReader _activity;
    private readonly PerfCounter? _counter;
    private readonly TraceSession? _trace;
    private readonly IMappedSensor _mapped;
    private readonly SwapSensor _swap;
    private readonly CacheSensors? _cache;
    private readonly LinuxWarmUp? _warmUp;
    private readonly ByteSize _ramAtStart;
    private readonly ContainerSet? _containers;
    private SensingLevel _level;
    private Activity _sinceBoot;

    public LinuxSensors(SensorOptions options, TimeProvider time)
    {
        _activity = new ActivityReader(root: "", time);
        var levels = _memory.Read(balloon: ByteSize.Zero);
        _ramAtStart = levels.Size;
        CachedReadSeconds = CachedRead.Seconds(time);
        if (!_activity.HasPressure)
        {
            _gaps.Add("Stall is estimated from I/O wait, and noticed late", "the kernel gives no pressure figures");
        }

        if (!Environment.IsPrivilegedProcess)
        {
            _gaps.Add("Other users' processes are not seen, and count as in use", "the agent is not running as root");
        }

        var plan = new SamplePlan(options, _ramAtStart);
        _counter = options.Counter is null ? null : _gaps.Try(() => new PerfCounter(options.Counter), null);
        _trace = _gaps.Try(() => TraceRoom.Open(levels), "The page cache is not seen, and counts as in use");
        _mapped = MappedSensors.Choose(options, plan, _trace, _gaps, time);
        _swap = new SwapSensor(plan.NewGhosts(), plan.Stride, plan.Capacity, time);
        _cache = _trace is null
            ? null
            : new CacheSensors(_trace, plan, _gaps, frame => (_mapped as FrameSensor)?.Replaced(frame), time);
        if (options.FindsContainers || options.NamedContainers.Count > 0)
        {
            _containers = _gaps.Try(() => WatchContainers(options, plan), "Containers are not seen");
        }

        if (options.WarmsUp)
        {
            _warmUp = new LinuxWarmUp(_swap, plan.Stride, thread => _containers?.OfProcess(thread) is not null);
            _cache?.Feed(_warmUp);
        }
    }

    public IReadOnlyList<string> Sources =>
        [_mapped.Source, .. _cache?.Sources ?? [], "pagemap", .. _activity.HasPressure ? (string[])["pressure"] : []];

    public IReadOnlyList<string> Gaps => _gaps.Sentences;

    public double CachedReadSeconds { get; }

    public string? HardwareCounter => _counter?.Name;

    public long Reloads => _swap.Reloads + (_cache?.Reloads ?? 0);

    public double ReadHardwareCounter() => _counter?.Read() ?? 0;

    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals()
    {
        var (sinceBoot, balloon) = _activity.Read();
        return (_memory.Read(balloon), sinceBoot);
    }

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        var before = _level;
        (_level, _sinceBoot) = (level, sinceBoot);
        _containers?.Survey(sinceBoot.Seconds);
        _warmUp?.Observe(levels, sinceBoot, stall);
        if (level == SensingLevel.Off && before == SensingLevel.Off)
        {
            return;
        }

        _trace?.Drain();
        _cache?.Step(level, levels, sinceBoot);
        _swap.Step(levels, sinceBoot);
        _warmUp?.Step(levels);
        if (level == SensingLevel.Full)
        {
            if (before != SensingLevel.Full)
            {
                // What came back during the sleep belongs to no interval.
                _swap.Collect();
                _mapped.Start();
                _containers?.All.ToList().ForEach(container => container.StartInterval(sinceBoot.Seconds));
            }

            _mapped.Step(stall != StallLevel.None);
        }
        else if (before == SensingLevel.Full)
        {
            _mapped.Stop();
        }
    }

    public IntervalSample Collect(MemoryLevels levels, Activity period)
    {
        var interval = new IntervalSample(
            levels,
            period,
            CollectMapped(levels) ?? ReuseSample.Blind(levels.Mapped),
            _cache?.CollectReads(levels) ?? ReuseSample.Blind(levels.Unmapped),
            _swap.Collect(),
            _cache?.CollectLoads());
        foreach (var container in _containers?.All ?? [])
        {
            container.EndInterval(_sinceBoot, _cache is { SawAllReads: true }, interval.CacheLoads is not null);
        }

        return interval;
    }

    public IReadOnlyList<ContainerReport> ReadContainers() =>
        [.. _containers?.All.Select(container => container.Report(_sinceBoot.Seconds)) ?? []];

    public void Dispose()
    {
        _mapped.Dispose();
        _trace?.Dispose();
        _counter?.Dispose();
        _activity.Dispose();
        _memory.Dispose();
    }

    private ContainerSet WatchContainers(SensorOptions options, SamplePlan plan)
    {
        var containers = new ContainerSet(root: "", options, plan, CachedReadSeconds);
        _cache?.Feed(containers, plan);
        _gaps.Try(
            () => (_mapped as FrameSensor)?.Feed(containers) ?? throw new IOException("no page frames are scanned"),
            "The mapped memory of containers counts as in use");
        return containers;
    }

    /// <summary>Frames that were plugged in after the start are not in the sample, and may hold anything.</summary>
    private ReuseSample? CollectMapped(MemoryLevels levels)
    {
        var sample = _mapped.Collect(levels);
        return _mapped is FrameSensor && sample is not null && _memory.Ram > _ramAtStart
            ? sample with { Unobservable = ByteSize.Min(_memory.Ram - _ramAtStart, levels.Mapped) }
            : sample;
    }
}
