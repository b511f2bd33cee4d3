using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Balancer.Protocol.Channels;

namespace Balancer.Agent.Sensing;

/// <summary>
/// The last stop of every report, where it gets the safety net and the sizes of this moment. While the guest lends, a
/// thread of its own looks out for bursts and kills, and repeats the latest report out of turn for them.
/// </summary>
internal sealed class Lookout(IMemoryGauge gauge, TimeProvider time, Action<GuestReport> publish) : IDisposable
{
    /// <summary>What a burst asks for once it has been given enough, so that the guest keeps that.</summary>
    private static readonly ByteSize Keep = ByteSize.FromPages(1);

    private readonly Lock _lock = new();
    private readonly AutoResetEvent _bell = new(initialState: false);
    private readonly long _origin = time.GetTimestamp();

    /// <summary>A burst that keeps growing must leave room on the link for the start of the next.</summary>
    private readonly TokenBucket _raises = new(time, perSecond: 2, burst: 2);

    private BurstDetector? _detector;
    private GuestReport? _sent;
    private long _sentAt;
    private volatile bool _isLending;

    /// <summary>Any thread may call it. It stands until the host says otherwise.</summary>
    public void SetLending(bool isBelowFairShare)
    {
        _isLending = isBelowFairShare;
        _bell.Set();
    }

    public void Publish(GuestReport report)
    {
        lock (_lock)
        {
            Send(report, gauge.Read());
        }
    }

    public void Run(CancellationToken stop)
    {
        using var stopping = stop.Register(() => _bell.Set());
        while (!stop.IsCancellationRequested)
        {
            _bell.WaitOne(Look() ? BurstDetector.Period : Timeout.InfiniteTimeSpan);
        }
    }

    /// <returns>Whether there is reason to look again.</returns>
    public bool Look()
    {
        lock (_lock)
        {
            if (!_isLending && _detector?.Needed is null)
            {
                _detector = null;
                return false;
            }

            var reading = gauge.Read();
            _detector ??= new BurstDetector();
            _detector.Add(time.GetElapsedTime(_origin), reading.Allocations);
            if (_sent is not null && (reading.Net.OomKills > _sent.Net?.OomKills || NeedsMoreThan(_sent)))
            {
                Send(_sent with { Urgent = true }, reading);
            }

            return true;
        }
    }

    public void Dispose()
    {
        gauge.Dispose();
        _bell.Dispose();
    }

    private bool NeedsMoreThan(GuestReport sent) => _detector?.Needed is { } needed
        && (sent.Burst == ByteSize.Zero
            || (needed > sent.Size + sent.Burst + BurstDetector.LeastBurst && _raises.TryTake()));

    private void Send(GuestReport report, GaugeReading reading)
    {
        // A report that a scan held up is older than one that went out of turn, and must not look like a reboot.
        var uptime = _sent is null ? report.Uptime : _sent.Uptime + time.GetElapsedTime(_sentAt);
        var levels = reading.Levels;
        _sentAt = time.GetTimestamp();
        _sent = report with
        {
            Uptime = uptime,
            Size = levels.Size,
            Overhead = ByteSize.Min(report.Overhead, levels.Size),
            Floor = levels.Floor,
            Free = levels.Free,
            Net = reading.Net,
            Burst = _detector?.Needed is { } needed ? ByteSize.Max(needed - levels.Size, Keep) : ByteSize.Zero,
        };
        publish(_sent);
    }
}
