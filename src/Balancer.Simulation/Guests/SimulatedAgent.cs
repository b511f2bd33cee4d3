using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Simulation.Guests;

/// <summary>The agent's own monitor, stepped as its loop in a guest would step it.</summary>
internal sealed class SimulatedAgent
{
    /// <summary>What the agent takes from its guest's memory.</summary>
    public static readonly ByteSize Footprint = MiB(16);

    /// <summary>The kernel's pressure trigger fires at this much stall within one window.</summary>
    private const double TriggerSeconds = 0.05;

    private static readonly TimeSpan TriggerWindow = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan ShortestStep = TimeSpan.FromMilliseconds(200);

    private readonly GuestKernel _kernel;
    private readonly SimulatedSensors _sensors;
    private readonly GuestMonitor _monitor;
    private TimeSpan? _steppedAt;
    private (TimeSpan Start, double Memory, double Io, bool HasFired) _window;
    private bool _hostAsks;
    private bool _isRung;

    public SimulatedAgent(SimulatedGuest guest, int seed)
    {
        _kernel = guest.Kernel;
        _sensors = new SimulatedSensors(guest, seed);
        _monitor = new GuestMonitor(_sensors, new TrackingPolicy());
    }

    public void RequestMeasurement() => _hostAsks = _isRung = true;

    /// <returns>A report, if the agent makes one now.</returns>
    public GuestReport? Run(TimeSpan now)
    {
        WatchPressure(now);
        var isScanning = _monitor.NextStep == GuestMonitor.ScanPeriod;
        var pause = _isRung && !isScanning ? ShortestStep : _monitor.NextStep;
        if (now - _steppedAt < pause)
        {
            return null;
        }

        (_sensors.Now, _steppedAt) = (now, now);
        var report = _monitor.Step(_hostAsks);
        _hostAsks = _isRung = false;
        return report;
    }

    private void WatchPressure(TimeSpan now)
    {
        var stall = Math.Max(_kernel.MemoryStall - _window.Memory, _kernel.IoStall - _window.Io);
        if (stall >= TriggerSeconds && !_window.HasFired)
        {
            _isRung = _window.HasFired = true;
        }

        if (now - _window.Start >= TriggerWindow)
        {
            _window = (now, _kernel.MemoryStall, _kernel.IoStall, false);
        }
    }
}
