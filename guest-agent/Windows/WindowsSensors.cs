using Balancer.Agent.Sensing;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;
using Balancer.Protocol.Channels;

namespace Balancer.Agent.Windows;

/// <summary>
/// Estimates the curve from list sizes and fault rates, since Windows shows no page's age. All that is in a working set
/// counts as in use, and hits on the standby list are taken to fall evenly over it.
/// </summary>
internal sealed class WindowsSensors : IGuestSensors, IDisposable
{
    /// <summary>Under the half at which the host would take memory without watching each step.</summary>
    private const double Confidence = 0.4;

    /// <summary>Lower priorities hold what was prefetched or read in the background, and go first.</summary>
    private const int LowestWantedPriority = 2;

    private readonly IWindowsKernel _kernel;
    private readonly GapList _gaps = new();
    private readonly PagingTally _tally = new();
    private readonly RefaultRecorder _refaults;
    private readonly IDisposable? _trace;
    private KernelReading _reading;
    private SensingLevel _level;
    private double _transitionsBefore;

    public WindowsSensors(IWindowsKernel kernel, SensorOptions options)
    {
        (_kernel, _reading) = (kernel, kernel.Read());
        var plan = new SamplePlan(options, _reading.Total);
        _refaults = new RefaultRecorder(options.NewStack(), plan.Stride, plan.Capacity);
        _gaps.Add("Working sets count as in use, and the curve is an estimate", "Windows shows no page's age");
        if (_reading.Lists is null)
        {
            _gaps.Add("All available memory counts as cache", "Windows does not show this user its page lists");
        }

        if (_reading.DiskReads is null)
        {
            _gaps.Add("A read is taken to cost 0.5 ms", "no disk tells its times. On Windows Server, run diskperf -y");
        }

        _trace = _gaps.Try(() => kernel.Trace(_refaults.Add), "A stream cannot be told from rereading");
        string?[] sources =
        [
            AgentProtocol.WindowsSource,
            _reading.Lists is null ? null : "standby-lists",
            _trace is null ? null : "etw-hard-faults",
        ];
        Sources = [.. sources.OfType<string>()];
    }

    public IReadOnlyList<string> Sources { get; }

    public IReadOnlyList<string> Gaps => _gaps.Sentences;

    /// <summary>Assumed: about what a transition fault takes.</summary>
    public double CachedReadSeconds => 1e-6;

    public string? HardwareCounter => null;

    public long Reloads => _refaults.Reloads;

    public double ReadHardwareCounter() => 0;

    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals()
    {
        _reading = _kernel.Read();
        _tally.Add(_reading);
        var levels = PagingTally.LevelsOf(_reading);
        _refaults.StandbyPages = levels.Unmapped.Pages;
        return (levels, _tally.SinceStart);
    }

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        // What happened during the sleep belongs to no interval.
        if (_level != SensingLevel.Full)
        {
            _transitionsBefore = _tally.Transitions;
            _refaults.Collect();
        }

        _level = level;
    }

    public IntervalSample Collect(MemoryLevels levels, Activity period)
    {
        var wanted = _reading.Lists?.Standby.SumFrom(LowestWantedPriority) ?? levels.Unmapped.Pages;
        var hits = new DistanceHistogram();
        hits.Spread(0, wanted, (_tally.Transitions - _transitionsBefore) / period.Seconds);
        _transitionsBefore = _tally.Transitions;

        var standby = new ReuseSample(hits, FirstTouchesPerSecond: 0, ByteSize.FromPages(wanted));
        var loads = _trace is null ? null : _refaults.Collect();

        // Nothing tells how deep the page file's pages lie, so the guess is that twice the working sets would do.
        levels = levels with { SwappedOut = levels.Mapped };
        return new IntervalSample(levels, period, ReuseSample.Blind(levels.Mapped), standby, new LoadSample(), loads)
        {
            MostConfidence = Confidence,
        };
    }

    public void Dispose()
    {
        _trace?.Dispose();
        _kernel.Dispose();
    }
}
