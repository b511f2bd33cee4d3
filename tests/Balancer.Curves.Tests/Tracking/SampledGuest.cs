using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

/// <summary>A large guest of which only the sampled pages exist. They are mapped, and have accessed bits.</summary>
/// <param name="touches">The sampled pages that are touched between two times, in seconds.</param>
internal sealed class SampledGuest(ByteSize size, Func<double, double, IEnumerable<int>> touches) : IGuestSensors
{
    public const int Pages = 2048;

    private readonly ReuseRecorder _recorder = new(new TreeStack(), (int)(size.Pages / Pages), Pages);
    private readonly HashSet<int> _accessed = [];
    private SensingLevel _level;
    private double _now;
    private double _scanned;

    public IReadOnlyList<string> Sources => [];

    public IReadOnlyList<string> Gaps => [];

    public int Stride => _recorder.Stride;

    public PageAges MappedAges => _recorder.Ages;

    public double CachedReadSeconds => 1e-6;

    public string? HardwareCounter => null;

    public long Reloads => 0;

    public double ReadHardwareCounter() => 0;

    /// <summary>Its counters never move, so they wake nothing.</summary>
    public (MemoryLevels Levels, Activity SinceBoot) ReadVitals() =>
        (new() { Size = size, Resident = size, Mapped = size }, new() { Seconds = _now });

    public void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        var (before, covered) = (_level, TimeSpan.FromSeconds(_now - _scanned));
        _level = level;
        if (covered == TimeSpan.Zero || (level != SensingLevel.Full && covered < GuestMonitor.RestPeriod))
        {
            return;
        }

        if (before == SensingLevel.Full)
        {
            _accessed.ToList().ForEach(page => _recorder.Touch((ulong)page));
            _recorder.EndStep(covered);
        }
        else
        {
            _recorder.Rest(_accessed, covered);
        }

        _accessed.Clear();
        _scanned = _now;
    }

    public IntervalSample Collect(MemoryLevels levels, Activity period) =>
        new(levels, period, _recorder.Collect()!, ReuseSample.Blind(ByteSize.Zero), new LoadSample(), null);

    /// <returns>The reports that have a measurement.</returns>
    public List<GuestReport> Run(double seconds)
    {
        var (monitor, reports) = (new GuestMonitor(this, new TrackingPolicy()), new List<GuestReport>());
        while (_now <= seconds)
        {
            if (monitor.Step(hostAsks: false) is { Measurement: not null } report)
            {
                reports.Add(report);
            }

            var next = _now + monitor.NextStep.TotalSeconds;
            _accessed.UnionWith(touches(_now, next));
            _now = next;
        }

        return reports;
    }
}
