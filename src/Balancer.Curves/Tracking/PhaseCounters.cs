using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>
/// The cheap signals that wake tracking: the kernel's counters, and a hardware event where there is one. That never
/// replaces them, because a virtual processor may offer an event and not count it.
/// </summary>
internal sealed class PhaseCounters(IGuestSensors sensors)
{
    // Each rate is raised by what an idle guest's noise comes to, so that going from 1 to 2 is no new phase.
    private const double QuietProcessorShare = 0.1;
    private const double QuietPagesPerSecond = 2000;
    private const double QuietEventsPerSecond = 10_000;

    /// <summary>In a large guest one sampled reload stands for so many that it needs a higher floor.</summary>
    private const double QuietSamplesPerSecond = 16;

    private static readonly string[] Software = ["processor-time", "page-faults", "pages-read", "reloads"];

    private readonly string? _hardware = sensors.HardwareCounter;
    private double _events = sensors.ReadHardwareCounter();
    private bool _isStuck;
    private long _reloads;

    public string Name => _hardware is null || _isStuck ? "software" : _hardware;

    public IReadOnlyList<string> Names => _hardware is null ? Software : [_hardware, .. Software];

    /// <summary>The rates in the interval that ends now, in the order of <see cref="Names"/>.</summary>
    public double[] EndInterval(Activity period)
    {
        // A loop that just fails to fit changes no other counter when the ghost stack first sees it come round.
        var reloads = ((sensors.Reloads - _reloads) / period.Seconds)
            + Math.Max(QuietPagesPerSecond, QuietSamplesPerSecond * sensors.Stride);
        _reloads = sensors.Reloads;

        // Idle time is exact, whereas user and kernel time are counted in ticks, which a busy host makes a guest drop.
        var working = Math.Max(period.BusySeconds - period.OwnSeconds, 0);
        double[] software =
        [
            (working / period.Seconds) + QuietProcessorShare,
            (period.PageFaults / period.Seconds) + QuietPagesPerSecond,
            (period.FilePagesRead / period.Seconds) + QuietPagesPerSecond,
            reloads,
        ];
        if (_hardware is null)
        {
            return software;
        }

        // The agent's own step causes events, so a counter that works never stands still for an interval.
        var before = _events;
        _events = sensors.ReadHardwareCounter();
        _isStuck = _events == before;
        return [(Math.Max(_events - before, 0) / period.Seconds) + QuietEventsPerSecond, .. software];
    }
}
