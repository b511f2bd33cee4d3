using System.Collections.Concurrent;
using System.Net;
using Balancer.Core.Reports;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Agents.Listening;
using Balancer.Protocol.Tcp;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Inputs;

/// <summary>The host's end of every agent channel. It keeps each VM's latest report for the control loop.</summary>
internal sealed class AgentHub : IAsyncDisposable
{
    private readonly ConcurrentDictionary<string, WatchedVm> _watched = new();
    private readonly ConcurrentDictionary<Task, bool> _running = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly AgentListener _listener = new();
    private readonly WebApplication _server;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private VsockGate? _vsock;
    private TcpGate? _tcp;

    private AgentHub(TimeProvider time, ILogger logger)
    {
        _time = time;
        _logger = logger;
        _server = AgentServer.Build(_listener);
    }

    /// <summary>Some guest is in trouble. Raised on that guest's connection, so handlers must not block.</summary>
    public event Action? UrgentReport;

    public IPEndPoint? TcpAddress => _tcp?.Address;

    public static async Task<AgentHub> StartAsync(
        TimeProvider time,
        ILoggerFactory loggers,
        CancellationToken cancellation)
    {
        var hub = new AgentHub(time, loggers.CreateLogger<AgentHub>());
        await hub._server.StartAsync(cancellation);
        return hub;
    }

    /// <summary>Opens the transports that all VMs share. Call it once, before any VM is watched.</summary>
    /// <exception cref="UserText.CommandException">The TCP address cannot be listened on.</exception>
    public void Listen(AgentSettings settings, IVsock? vsock = null)
    {
        if (settings.Listen is { } address)
        {
            _tcp = new TcpGate(TcpGate.Listen(address), _listener, new StrangerLog(_time, _logger), _time);
            Run(_tcp.RunAsync, _stopping.Token);
        }

        if (settings.UsesVsock)
        {
            vsock ??= OperatingSystem.IsWindows() ? new HyperVSockets() : new LinuxVsock();
            _vsock = new VsockGate(vsock, _listener, new StrangerLog(_time, _logger), _time);
            Run(_vsock.RunAsync, _stopping.Token);
        }
    }

    /// <summary>Serves the VM's agent on each of its channels, if it has any, until <see cref="Unwatch"/>.</summary>
    public void Watch(string vm, AgentChannels channels)
    {
        channels = _vsock is null ? channels with { Cid = null, HyperVId = null } : channels;
        if (!channels.Transports.Any())
        {
            return;
        }

        var agent = new GuestAgent(vm, channels.Transports, _time, _logger, () => UrgentReport?.Invoke());
        var watched = new WatchedVm(agent, channels, CancellationTokenSource.CreateLinkedTokenSource(_stopping.Token));
        if (!_watched.TryAdd(vm, watched))
        {
            throw new InvalidOperationException($"The agent of {vm} is already watched.");
        }

        if (channels.SerialSocket is { } path)
        {
            Run(new SerialDialler(path, agent, _listener, _time).RunAsync, watched.Stop.Token);
        }

        if (channels.VsockAddress is { } address)
        {
            ExpectOnVsock(agent, address, channels.CidRival);
        }

        if (channels.Credential is { } credential)
        {
            ExpectOnTcp(agent, credential);
        }
    }

    /// <summary>Hangs up and forgets the VM's reports. It never blocks, and the name may be watched again.</summary>
    public void Unwatch(string vm)
    {
        if (!_watched.TryRemove(vm, out var watched))
        {
            return;
        }

        var (agent, channels, stop) = watched;
        if (channels is { VsockAddress: { } address, CidRival: null })
        {
            _vsock?.Forget(address);
        }

        if (channels.Credential is { } credential)
        {
            _tcp?.Forget(credential);
        }

        stop.CancelAsync().ContinueWith(_ => CleanUp(), TaskScheduler.Default);

        void CleanUp()
        {
            agent.Line.Close();
            stop.Dispose();
        }
    }

    public AgentState StateOf(string vm) => _watched.GetValueOrDefault(vm)?.Agent.State ?? AgentState.None;

    /// <summary>Asks the agent to wake tracking. It never blocks, and requests that are still waiting merge.</summary>
    public void RequestMeasurement(string vm) => _watched.GetValueOrDefault(vm)?.Agent.Outbox.RequestMeasurement();

    public void RequestWarmUp(string vm) => _watched.GetValueOrDefault(vm)?.Agent.Outbox.RequestWarmUp();

    public void Offer(string vm, HostTerms terms) => _watched.GetValueOrDefault(vm)?.Agent.Outbox.Offer(terms);

    /// <summary>While a guest is below its fair share, its agent watches for bursts.</summary>
    public void TellLending(string vm, bool isBelowFairShare) =>
        _watched.GetValueOrDefault(vm)?.Agent.Outbox.TellLending(isBelowFairShare);

    public async ValueTask DisposeAsync()
    {
        if (_stopping.IsCancellationRequested)
        {
            return;
        }

        await _stopping.CancelAsync();
        await Task.WhenAll(_running.Keys).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var watched in _watched.Values)
        {
            watched.Agent.Line.Close();
        }

        // Calls never finish of themselves, so there is nothing for a graceful stop to wait for.
        await _server.StopAsync(_stopping.Token);
        await _server.DisposeAsync();
        _stopping.Dispose();
    }

    private void ExpectOnVsock(GuestAgent agent, string address, string? rival)
    {
        if (rival is null)
        {
            _vsock?.Expect(address, agent);
        }
        else
        {
            agent.NoteChannel(Transport.Vsock, $"its {address} is also given for {rival}");
        }
    }

    private void ExpectOnTcp(GuestAgent agent, Credential credential)
    {
        if (_tcp is null)
        {
            agent.NoteChannel(Transport.Tcp, "it has a credential_file, but [agents] has no listen address");
        }
        else
        {
            _tcp.Expect(credential, agent);
        }
    }

    private void Run(Func<CancellationToken, Task> part, CancellationToken cancellation)
    {
        var running = Task.Run(() => part(cancellation), CancellationToken.None);
        _running[running] = true;
        running.ContinueWith(ended => _running.TryRemove(ended, out _), TaskScheduler.Default);
    }

    private sealed record WatchedVm(GuestAgent Agent, AgentChannels Channels, CancellationTokenSource Stop);
}
