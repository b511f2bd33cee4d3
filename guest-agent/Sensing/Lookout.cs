using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;
using Balancer.Protocol.Channels;

namespace Balancer.Agent.Sensing;

/// <summary>
/// The last stop of every report, where it gets the safety net and the sizes of this moment. A thread of its own
/// repeats the latest report with fresh figures: while the guest lends, for a burst or a kill, and always when a scan
/// holds up the next report.
/// </summary>
/// <param name="stallShareOf">The share of a period that was lost to evicted pages.</param>
internal sealed class Lookout(
    IMemoryGauge gauge, Func<Activity, double> stallShareOf, TimeProvider time, Action<GuestReport> publish)
    : IDisposable
{
    /// <summary>A report is late once this much more than its period has passed.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(250);

    /// <summary>What a burst asks for once it has been given enough, so that the guest keeps that.</summary>
    private static readonly ByteSize Keep = ByteSize.FromPages(1);

    private readonly Lock _lock = new();
    private readonly AutoResetEvent _bell = new(initialState: false);
    private readonly long _origin = time.GetTimestamp();

    /// <summary>A burst that keeps growing must leave room on the link for the start of the next.</summary>
    private readonly TokenBucket _raises = new(time, perSecond: 2, burst: 2);

    private BurstDetector? _detector;

    /// <summary>It includes what the gauge does not know of, such as the guarantees of containers.</summary>
    private ByteSize _publishedFloor;

    private GuestReport? _sent;
    private long _sentAt;
    private long _publishedAt;
    private StallWatch? _stall;
    private TimeSpan _standInDue;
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
            _publishedFloor = report.Floor;
            Send(report, gauge.Read());
            (_publishedAt, _stall) = (_sentAt, null);
            _standInDue = (report.Tracking ? GuestMonitor.ReportPeriod : GuestMonitor.Interval) + Grace;
        }
    }

    /// <summary>Tells of a stall before the step that found it has ended.</summary>
    public void PublishStall(double share)
    {
        lock (_lock)
        {
            if (_sent is not null)
            {
                Repeat(_sent with { Urgent = true, StallShare = share }, gauge.Read());
            }
        }
    }

    public void Run(CancellationToken stop)
    {
        using var stopping = stop.Register(() => _bell.Set());
        while (!stop.IsCancellationRequested)
        {
            var untilDue = StandIn();
            _bell.WaitOne(Look() ? BurstDetector.Period : untilDue);
        }
    }

    /// <summary>Reports in place of a step that is late, with a stall figure of its own.</summary>
    /// <returns>When to call it again.</returns>
    public TimeSpan StandIn()
    {
        lock (_lock)
        {
            if (_sent is null)
            {
                return GuestMonitor.ReportPeriod;
            }

            var waited = time.GetElapsedTime(_publishedAt);
            if (waited < _standInDue)
            {
                // A wait is cut to whole milliseconds, and must not end just too early again and again.
                return _standInDue - waited + TimeSpan.FromMilliseconds(1);
            }

            // Stall is a difference, so the first reading only begins it.
            var hasBegun = _stall is not null;
            _stall ??= new StallWatch(stallShareOf);
            var stallBegan = _stall.Update(gauge.ReadActivity());
            if (hasBegun)
            {
                var fresh = _sent with { Urgent = stallBegan, StallShare = _stall.Share, BusyShare = _stall.BusyShare };
                Repeat(fresh, gauge.Read());
            }

            var pause = hasBegun ? GuestMonitor.ReportPeriod : GuestMonitor.ScanPeriod;
            _standInDue = waited + pause;
            return pause;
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
                Repeat(_sent with { Urgent = true }, reading);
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

    private void Repeat(GuestReport report, GaugeReading reading)
    {
        var aged = report.Measurement is null ? TimeSpan.Zero : time.GetElapsedTime(_sentAt);
        Send(report with { MeasurementAge = report.MeasurementAge + aged }, reading);
    }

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
            Floor = ByteSize.Max(levels.Floor, _publishedFloor),
            Free = levels.Free,
            Net = reading.Net,
            Burst = _detector?.Needed is { } needed ? ByteSize.Max(needed - levels.Size, Keep) : ByteSize.Zero,
        };
        publish(_sent);
    }
}
