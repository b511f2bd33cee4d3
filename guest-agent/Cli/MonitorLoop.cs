using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Cli;

/// <summary>
/// Steps the monitor on the calling thread, and sleeps in between until a step, a stall or the host calls.
/// </summary>
internal sealed class MonitorLoop : IDisposable
{
    /// <summary>However often the host asks or a trigger fires, steps are no closer than this.</summary>
    private static readonly TimeSpan ShortestStep = TimeSpan.FromMilliseconds(200);

    private readonly TimeProvider _time;
    private readonly IAlarm _alarm = ThisGuest.NewAlarm();
    private readonly IGuestSensors _sensors;
    private bool _hostAsks;
    private bool _isJobDue;

    public MonitorLoop(SensorOptions options, TrackingPolicy policy, TimeProvider time)
    {
        _time = time;
        _sensors = ThisGuest.OpenSensors(options, time);
        Monitor = new GuestMonitor(_sensors, policy);
    }

    public GuestMonitor Monitor { get; }

    /// <summary>Wakes tracking. Any thread may call it.</summary>
    public void RequestMeasurement()
    {
        Volatile.Write(ref _hostAsks, true);
        _alarm.Ring();
    }

    /// <summary>The same, and has what earlier jobs read back brought in. Any thread may call it.</summary>
    public void RequestWarmUp()
    {
        Volatile.Write(ref _isJobDue, true);
        RequestMeasurement();
    }

    public void Run(Action<GuestReport> onReport, CancellationToken stop)
    {
        using var stopping = stop.Register(_alarm.Ring);
        while (!stop.IsCancellationRequested)
        {
            var started = _time.GetTimestamp();
            if (Interlocked.Exchange(ref _isJobDue, false))
            {
                _sensors.ExpectJob();
            }

            if (Monitor.Step(Interlocked.Exchange(ref _hostAsks, false)) is { } report)
            {
                onReport(report);
            }

            // Scans keep their rhythm, and are close enough together to catch a stall by themselves.
            var scanning = Monitor.NextStep == GuestMonitor.ScanPeriod;
            _alarm.Sleep(Monitor.NextStep - _time.GetElapsedTime(started), heedStall: !scanning);
            var early = (scanning ? GuestMonitor.ScanPeriod : ShortestStep) - _time.GetElapsedTime(started);
            if (early > TimeSpan.FromMilliseconds(1))
            {
                stop.WaitHandle.WaitOne(early);
            }
        }
    }

    public void Dispose()
    {
        (_sensors as IDisposable)?.Dispose();
        _alarm.Dispose();
    }
}
