using Balancer.Core.Sizes;

namespace Balancer.Lab.Guests;

/// <summary>Samples each guest's size ten times a second, so that a stopped one holds up no other.</summary>
internal sealed class PoolWatch : IAsyncDisposable
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);

    private readonly long _start = TimeProvider.System.GetTimestamp();
    private readonly CancellationTokenSource _abandon;
    private readonly Dictionary<LabGuest, SizeLog> _logs;
    private readonly Task[] _sampling;
    private volatile bool _isStopping;

    public PoolWatch(IReadOnlyList<LabGuest> guests, CancellationToken cancellation)
    {
        _abandon = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        _logs = guests.ToDictionary(guest => guest, _ => new SizeLog());
        _sampling = [.. guests.Select(guest => SampleAsync(guest, _abandon.Token))];
    }

    /// <summary>The time since the watch began.</summary>
    public TimeSpan Now => TimeProvider.System.GetElapsedTime(_start);

    public SizeLog this[LabGuest guest] => _logs[guest];

    public List<(TimeSpan At, ByteSize Sum)> Sums() => SizeLog.Sums(_logs.Values);

    /// <summary>Ends the watch and returns the largest sum. A watch that broke off is an exception.</summary>
    public async Task<ByteSize> StopAsync()
    {
        _isStopping = true;
        await Task.WhenAll(_sampling);
        return Sums().Select(sample => sample.Sum).Aggregate(ByteSize.Max);
    }

    public async ValueTask DisposeAsync()
    {
        await _abandon.CancelAsync();
        await Task.WhenAll(_sampling).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _abandon.Dispose();
    }

    private async Task SampleAsync(LabGuest guest, CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(Period, TimeProvider.System);
        do
        {
            var askedAt = Now;
            var size = await guest.Balloon.ReadSizeAsync(cancellation);
            _logs[guest].Add(new SizeReading(askedAt, Now, size));
        }
        while (!_isStopping && await timer.WaitForNextTickAsync(cancellation));
    }
}
