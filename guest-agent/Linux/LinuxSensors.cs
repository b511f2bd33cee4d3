using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux;

/// <summary>Takes the chosen sensors through each step. Nothing else decides when one is on.</summary>
internal sealed class LinuxSensors : IGuestSensors, IDisposable
{
    /// <summary>Choosing anew forgets the stacks, so it waits until a guest has done growing and warming up.</summary>
    private const double SecondsToSettle = 60;

    private readonly GapList _gaps = new();
    private readonly MemoryReader _memory;
    private readonly ActivityReader _activity;
    private readonly Func<MemoryLevels, SensorChoice> _choose;
    private readonly Func<PerfCounter?> _openCounter;
    private PerfCounter? _counter;
    private SensorChoice _chosen;
    private ByteSize _sampledRam;
    private (ByteSize Ram, double Since) _plugged;
    private int _countedProcessors;
    private long _earlierReloads;
    private SensingLevel _level;
    private Activity _sinceBoot;

    /// <param name="root">The directory that holds proc and sys; empty for the running kernel's.</param>
    public LinuxSensors(string root, SensorOptions options, TimeProvider time)
    {
        (_memory, _activity) = (new MemoryReader(root), new ActivityReader(root, time));
        var levels = _memory.Read(balloon: ByteSize.Zero);
        if (!_activity.HasPressure)
        {
            _gaps.Add(
                "Stall is estimated from I/O wait, and noticed late",
                "the kernel gives no pressure figures; most do once psi=1 is on their command line");
        }

        if (!Environment.IsPrivilegedProcess)
        {
            _gaps.Add("Other users' processes are not seen, and count as in use", "the agent is not running as root");
        }

        _openCounter = () =>
            options.Counter is { } counted ? _gaps.Try(() => new PerfCounter(root, counted), null) : null;
        _choose = all => new SensorChoice(root, options, all, time);
        (_counter, _countedProcessors) = (_openCounter(), _activity.Processors);
        (_chosen, _sampledRam) = (_choose(levels), levels.Size);
    }

    public IReadOnlyList<string> Sources =>
    [
        _chosen.Mapped.Source, .. _chosen.Cache?.Sources ?? [], "pagemap",
        .. _activity.HasPressure ? (string[])["pressure"] : [],
    ];

    public IReadOnlyList<string> Gaps =>
    [
        .. _gaps.Sentences, .. _chosen.Gaps.Sentences, .. _memory.Gaps,
        .. _chosen.All.Select(sensor => sensor.Gap).OfType<string>(),
    ];

    public int Stride => _chosen.Stride;

    public PageAges MappedAges => _chosen.Mapped.Ages;

    public PageAges? ReadAges => _chosen.Cache?.Ages;

    public double CachedReadSeconds => _chosen.CachedReadSeconds;

    public string? HardwareCounter => _counter?.Name;

    public long Reloads => _earlierReloads + _chosen.Swap.Reloads + (_chosen.Cache?.Reloads ?? 0);

    public double ReadHardwareCounter() => _counter?.Read() ?? 0;

    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals()
    {
        var (sinceBoot, balloon) = _activity.Read();
        return (_memory.Read(balloon), sinceBoot);
    }

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        FollowHardware(levels, sinceBoot.Seconds);
        var (before, step) = (_level, new SensorStep(level, levels, sinceBoot, stall));
        (_level, _sinceBoot) = (level, sinceBoot);
        _chosen.Trace?.Drain();
        _chosen.All.ForEach(sensor => sensor.Watch(step));
        if (level != SensingLevel.Off || before != SensingLevel.Off)
        {
            _chosen.All.ForEach(sensor => sensor.Follow(step));
        }

        if (level != SensingLevel.Full && before != SensingLevel.Full)
        {
            _chosen.All.ForEach(sensor => sensor.Rest(step));
        }

        if (level == SensingLevel.Full && before != SensingLevel.Full)
        {
            _chosen.All.ForEach(sensor => sensor.Start(step));
        }

        if (level == SensingLevel.Full)
        {
            _chosen.All.ForEach(sensor => sensor.Scan(step));
        }
        else if (before == SensingLevel.Full)
        {
            _chosen.All.ForEach(sensor => sensor.Stop());
        }
    }

    public void ExpectJob() => _chosen.WarmUp?.ExpectJob();

    public IntervalSample Collect(MemoryLevels levels, Activity period)
    {
        var cache = _chosen.Cache;
        var interval = new IntervalSample(
            levels,
            period,
            CollectMapped(levels) ?? ReuseSample.Blind(levels.Mapped),
            cache?.CollectReads(levels) ?? ReuseSample.Blind(levels.Unmapped),
            _chosen.Swap.Collect(),
            cache?.CollectLoads());
        foreach (var container in _chosen.Containers?.All ?? [])
        {
            container.EndInterval(_sinceBoot, cache is { SawAllReads: true }, interval.CacheLoads is not null);
        }

        return interval;
    }

    public IReadOnlyList<ContainerReport> ReadContainers() =>
        [.. _chosen.Containers?.All.Select(container => container.Report(_sinceBoot.Seconds)) ?? []];

    public void Dispose()
    {
        _chosen.Dispose();
        _counter?.Dispose();
        _activity.Dispose();
        _memory.Dispose();
    }

    private void FollowHardware(MemoryLevels levels, double uptime)
    {
        if (_countedProcessors != _activity.Processors)
        {
            _counter?.Dispose();
            (_counter, _countedProcessors) = (_openCounter(), _activity.Processors);
        }

        _plugged = _plugged.Ram == _memory.Ram ? _plugged : (_memory.Ram, uptime);
        if (_plugged.Ram > _sampledRam && uptime - _plugged.Since >= SecondsToSettle)
        {
            _earlierReloads = Reloads;
            _chosen.Dispose();
            _chosen = _choose(levels with { Size = _plugged.Ram });
            (_sampledRam, _level) = (_plugged.Ram, SensingLevel.Off);
        }
    }

    /// <summary>Frames that were plugged in since the choice are not in the sample, and may hold anything.</summary>
    private ReuseSample? CollectMapped(MemoryLevels levels)
    {
        var sample = _chosen.Mapped.Collect(levels);
        return _chosen.Frames is not null && sample is not null && _memory.Ram > _sampledRam
            ? sample with { Unobservable = ByteSize.Min(_memory.Ram - _sampledRam, levels.Mapped) }
            : sample;
    }
}
