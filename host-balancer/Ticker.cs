using System.Threading.Channels;

namespace Balancer.Host;

/// <summary>Paces a loop: it ticks at an interval and whenever it is woken. Ticks that wait merge into one.</summary>
internal sealed class Ticker : IDisposable
{
    private readonly Channel<bool> _ticks = Channel.CreateBounded<bool>(capacity: 1);
    private readonly ITimer _timer;
    private TimeSpan _interval;

    public Ticker(TimeSpan interval, TimeProvider time) =>
        (_interval, _timer) = (interval, time.CreateTimer(_ => Wake(), state: null, interval, interval));

    public void ChangeInterval(TimeSpan interval)
    {
        if (interval != _interval)
        {
            _interval = interval;
            _timer.Change(interval, interval);
        }
    }

    public void Wake() => _ticks.Writer.TryWrite(true);

    public async Task WaitAsync(CancellationToken cancellation) => await _ticks.Reader.ReadAsync(cancellation);

    public void Dispose() => _timer.Dispose();
}
