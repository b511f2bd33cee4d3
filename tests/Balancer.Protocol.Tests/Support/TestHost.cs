using System.Collections.Concurrent;
using System.Net;
using Balancer.Agent.Link;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Protocol.Tcp;
using Microsoft.Extensions.Logging;

namespace Balancer.Protocol.Tests.Support;

/// <summary>A real hub, and a folder for the sockets of its VMs.</summary>
internal sealed class TestHost : IAsyncDisposable, ILoggerFactory, ILogger
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("vmbal-");
    private readonly Dictionary<string, FakeSerialPort> _ports = [];

    private TestHost() => Vsock = new FakeVsock(_folder.FullName);

    public FakeVsock Vsock { get; }

    public AgentHub Hub { get; private set; } = null!;

    public ConcurrentQueue<string> Lines { get; } = new();

    public static async Task<TestHost> StartAsync(TimeProvider? time = null)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The agent's end of the channel calls Linux.");
        var host = new TestHost();
        host.Hub = await AgentHub.StartAsync(time ?? TimeProvider.System, host, Wait.Token);
        host.Hub.Listen(new() { Listen = new IPEndPoint(IPAddress.Loopback, 0) }, host.Vsock);
        return host;
    }

    public TcpHost OverTcp(Credential credential) =>
        new(new DnsEndPoint("127.0.0.1", Hub.TcpAddress!.Port), credential, TimeProvider.System);

    public string SocketOf(string vm) => Path.Combine(_folder.FullName, vm);

    public void WatchSerial(string vm) => Hub.Watch(vm, new AgentChannels { SerialSocket = SocketOf(vm) });

    public FakeSerialPort AddVm(string vm)
    {
        _ports[vm] = new FakeSerialPort(SocketOf(vm));
        WatchSerial(vm);
        return _ports[vm];
    }

    public async Task RestartAsync()
    {
        await Hub.DisposeAsync();
        Hub = await AgentHub.StartAsync(TimeProvider.System, this, Wait.Token);
        foreach (var vm in _ports.Keys)
        {
            WatchSerial(vm);
        }
    }

    /// <summary>Publishes again and again, as an agent does, until the report with this uptime has arrived.</summary>
    public Task ReportAsync(string vm, RunningAgent agent, int uptime) => Wait.UntilAsync(
        () =>
        {
            agent.Link.Publish(Samples.Report(uptime));
            return Hub.StateOf(vm).Report?.Uptime.TotalSeconds == uptime;
        },
        () => $"{Hub.StateOf(vm)}; {string.Join("; ", agent.Log)}");

    public Task ReportArrivesAsync(string vm, int uptime) =>
        Wait.UntilAsync(() => Hub.StateOf(vm).Report?.Uptime.TotalSeconds == uptime, () => Hub.StateOf(vm));

    public Task ProblemAsync(string vm, string words) => Wait.UntilAsync(
        () => Hub.StateOf(vm).Problem?.Contains(words, StringComparison.Ordinal) == true,
        () => Hub.StateOf(vm));

    public async ValueTask DisposeAsync()
    {
        await Hub.DisposeAsync().AsTask().WaitAsync(Wait.Patience);
        foreach (var port in _ports.Values)
        {
            await port.DisposeAsync();
        }

        _folder.Delete(recursive: true);
    }

    ILogger ILoggerFactory.CreateLogger(string categoryName) => this;

    void ILoggerFactory.AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    void IDisposable.Dispose() => throw new InvalidOperationException("The hub does not own its loggers.");

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter) => Lines.Enqueue(formatter(state, exception));
}
