using System.Collections.Concurrent;
using Balancer.Adapter.Servers;
using Balancer.Adapter.Steering;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Adapter.Tests;

/// <summary>An adapter in this process, in a guest whose room the test sets.</summary>
internal sealed class RunningAdapter : IAsyncDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly ConcurrentQueue<string> _lines = [];
    private readonly IServer _server;
    private readonly Journal _journal;
    private readonly ServerAdapter _adapter;
    private readonly Task _running;

    public RunningAdapter(IServer server, string journal, int minMiB)
    {
        (_server, _journal) = (server, new Journal(journal));
        var bounds = new Bounds(ByteSize.FromMiB(minMiB), Max: null);
        _adapter = new ServerAdapter(server, _journal, bounds, Severity, TimeProvider.System, _lines.Enqueue);
        _running = _adapter.RunAsync(_stop.Token);
    }

    public SetSeverity Severity { get; } = new();

    public string Log => string.Join('\n', _lines);

    public void SetRoom(long mib) => Severity.Current = new Severity { RoomBytes = mib << 20 };

    public async Task UntilAsync(Func<bool> condition)
    {
        try
        {
            await Wait.UntilAsync(() => condition() || _running.IsCompleted);
            Assert.False(_running.IsCompleted, $"{_running.Exception}");
        }
        finally
        {
            TestContext.Current.TestOutputHelper?.WriteLine(Log);
        }
    }

    public Task UntilLoggedAsync(string text) => UntilAsync(() => Log.Contains(text));

    /// <summary>As at SIGTERM.</summary>
    public async Task StopAsync()
    {
        await _stop.CancelAsync();
        await _running;
        await _adapter.RestoreAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _running;
        _server.Dispose();
        _journal.Dispose();
        _stop.Dispose();
    }
}
