using System.Collections.Concurrent;
using Balancer.Agent.Link;

namespace Balancer.Protocol.Tests.Support;

/// <summary>A real link, running until it is disposed of.</summary>
internal sealed class RunningAgent : IAsyncDisposable
{
    private readonly CancellationTokenSource _stopping = new();
    private readonly Task _running;

    public RunningAgent(IHostChannels channels, TimeProvider? time = null, Action<bool>? onLending = null)
    {
        Link = new HostLink(time ?? TimeProvider.System, Log.Enqueue, channels);
        Link.LendingTold += onLending;
        _running = Link.RunAsync(_stopping.Token);
    }

    public RunningAgent(TcpHost host)
    {
        Link = new HostLink(TimeProvider.System, Log.Enqueue, _ => null!) { TcpHost = host };
        _running = Link.RunAsync(_stopping.Token);
    }

    public HostLink Link { get; }

    public ConcurrentQueue<string> Log { get; } = new();

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        await _running.WaitAsync(Wait.Patience);
    }
}
