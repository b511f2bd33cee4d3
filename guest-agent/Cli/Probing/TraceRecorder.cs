using Balancer.Curves.Tracking;

namespace Balancer.Agent.Cli.Probing;

/// <summary>
/// Writes what the phase detectors were given, one line an interval, so that it can be replayed through them.
/// </summary>
internal sealed class TraceRecorder(TextWriter output) : IDisposable
{
    public void Follow(GuestMonitor monitor)
    {
        output.WriteLine($"uptime-seconds,working-set-bytes,forming,{string.Join(',', monitor.CounterNames)}");
        monitor.IntervalEnded += interval =>
        {
            var rates = string.Join(',', interval.CounterRates.Select(rate => $"{rate:0.####}"));
            var forming = interval.Forming ? 1 : 0;
            output.WriteLine($"{interval.Uptime.TotalSeconds:0.00},{interval.WorkingSet?.Bytes},{forming},{rates}");
            output.Flush();
        };
    }

    public void Dispose() => output.Dispose();
}
