using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Sensing;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Cache;

/// <summary>Runs whichever sensors of the page cache this kernel has.</summary>
internal sealed class CacheSensors : ISensor
{
    /// <summary>A smaller share of the guest that goes unseen is not worth a gap.</summary>
    private const double NegligibleShare = 0.1;

    private readonly TraceSession _trace;
    private readonly TimeProvider _time;
    private readonly CacheRecorder _recorder;
    private readonly CacheTurnover? _turnover;
    private readonly ReadSensor? _reads;
    private readonly ContainerSet? _containers;
    private readonly ReadAllowance _allowance = new();
    private readonly double _cachedReadSeconds;
    private long? _listeningSince;
    private bool _isTracking;
    private int _overruns;
    private int _overrunsAtStep;

    public CacheSensors(
        TraceSession trace,
        SamplePlan plan,
        GapList gaps,
        CacheListeners listeners,
        double cachedReadSeconds,
        TimeProvider time)
    {
        (_trace, _time, _containers, _cachedReadSeconds) = (trace, time, listeners.Containers, cachedReadSeconds);
        _recorder = new CacheRecorder(plan.NewRecorder(), plan.NewGhosts(), plan.Stride);
        if (_containers is not null)
        {
            _recorder.Observed += new ContainerFiles(_containers, trace, plan.Capacity).Pass;
            _recorder.GhostsForgotten += () => OfContainers.ToList().ForEach(recorder => recorder.ForgetGhosts());
        }

        var sample = new FileSample(plan.Stride);
        _turnover = gaps.Try(
            () => new CacheTurnover(trace, sample, _recorder, listeners),
            "What more memory would do for files is a guess");
        _reads = gaps.Try(
            () => new ReadSensor(trace, sample, _recorder),
            "Reads of the page cache are not seen, so it counts as in use");
        if (_reads?.TmpfsProblem is { } problem)
        {
            gaps.Add("Reads of tmpfs are not seen, so it counts as in use", problem);
        }
    }

    public string? Gap { get; private set; }

    public PageAges Ages => _recorder.Reuse.Ages;

    public long Reloads => _recorder.Reloads;

    public IEnumerable<string> Sources =>
        (_reads?.Sources ?? []).Concat(_turnover is null ? [] : ["cache-tracepoints"]);

    /// <summary>Whether the last interval's reads were all seen.</summary>
    public bool SawAllReads { get; private set; }

    private IEnumerable<CacheRecorder> OfContainers => _containers?.All.Select(container => container.Cache) ?? [];

    /// <summary>The trace buffers must have been drained.</summary>
    public void Watch(SensorStep step)
    {
        var wasOn = _listeningSince is not null || _turnover?.IsOn == true;
        if (wasOn || step.Level != SensingLevel.Off)
        {
            EndStep(step);
        }
    }

    public void Start(SensorStep step)
    {
        Listen(true);
        (_isTracking, _overruns) = (true, _trace.Overruns);
    }

    public void Stop() => _isTracking = false;

    /// <summary>Null if this kernel does not show loads.</summary>
    public LoadSample? CollectLoads()
    {
        var loads = _recorder.CollectLoads();
        return _turnover is null ? null : loads;
    }

    /// <summary>Null if there is nothing to go by.</summary>
    public ReuseSample? CollectReads(MemoryLevels levels)
    {
        SawAllReads = false;
        if (_recorder.Reuse.Collect() is not { } sample || _reads is null)
        {
            return null;
        }

        if (_reads.SwitchToProbeIfNeeded())
        {
            OfContainers.Prepend(_recorder).ToList().ForEach(recorder => recorder.Reuse.ForgetAll());
            return null;
        }

        // After lost events, pages that are in use could pass for cold.
        SawAllReads = _trace.Overruns == _overruns;
        var unconfirmed = SawAllReads ? ByteSize.Zero : levels.Unmapped - sample.Seen;
        _overruns = _trace.Overruns;
        var tmpfs = _reads.TmpfsProblem is null ? ByteSize.Zero : levels.UnmappedTmpfs;
        Gap = unconfirmed > levels.Size * NegligibleShare
            ? "Cache that was not seen in use counts as in use: reads came faster than the trace buffers hold."
            : null;
        return sample with { Unobservable = ByteSize.Max(unconfirmed, tmpfs + levels.ForeignCache) };
    }

    private void EndStep(SensorStep step)
    {
        // A step of a sleep in which events were lost must not make the pages that they told of look idle.
        var covered = _listeningSince is { } since && (_isTracking || _trace.Overruns == _overrunsAtStep)
            ? _time.GetElapsedTime(since)
            : TimeSpan.Zero;
        (_overrunsAtStep, _recorder.ResidentPages) = (_trace.Overruns, step.Levels.Unmapped.Pages);
        foreach (var recorder in OfContainers.Prepend(_recorder))
        {
            recorder.EndStep(covered, _isTracking);
        }

        var spent = (_reads?.TakeWork() ?? 0) * _cachedReadSeconds;
        var isAffordable = _allowance.Settle(step.SinceBoot, spent, _recorder.Reuse.Novelty) && _reads is not null;

        // Switching a probe costs time too, so one that has gone off waits for the next wake.
        Listen(_listeningSince is not null && (step.Level == SensingLevel.Full || isAffordable));
        _turnover?.Watch(step.Level != SensingLevel.Off || _listeningSince is not null, step.Levels, step.SinceBoot);
    }

    private void Listen(bool listen)
    {
        _reads?.Enable(listen);
        _listeningSince = listen ? _time.GetTimestamp() : null;
    }
}
