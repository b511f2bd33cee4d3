using System.Net.Sockets;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>Admits agents by their guest's address. It reads nothing from a peer that it refuses.</summary>
internal sealed class VsockGate(IVsock vsock, AgentListener listener, StrangerLog strangers, TimeProvider time)
{
    /// <summary>Each try on a host without vsock has the kernel run modprobe.</summary>
    private static readonly TimeSpan ReopenDelay = TimeSpan.FromSeconds(5);

    private readonly Lock _lock = new();
    private readonly Dictionary<string, GuestAgent> _agents = [];
    private readonly TaskCompletionSource _needed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private string? _problem;

    public void Expect(string address, GuestAgent agent)
    {
        lock (_lock)
        {
            _agents.Add(address, agent);
            agent.NoteChannel(Transport.Vsock, _problem);
        }

        _needed.TrySetResult();
    }

    public void Forget(string address)
    {
        lock (_lock)
        {
            _agents.Remove(address);
        }
    }

    /// <summary>Listens from when the first VM is expected, until cancelled.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        await _needed.Task.WaitAsync(cancellation);
        await Forever.RepeatAsync(ListenAsync, ReopenDelay, time, cancellation);
    }

    private async ValueTask ListenAsync(CancellationToken cancellation)
    {
        try
        {
            using var socket = vsock.Listen();
            Note(null);
            await Acceptor.RunAsync(socket, Admit, cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            Note($"the host cannot listen on vsock port {Vsock.Port}: {error.Message}");
        }
    }

    private void Note(string? problem)
    {
        lock (_lock)
        {
            _problem = problem;
            foreach (var agent in _agents.Values)
            {
                agent.NoteChannel(Transport.Vsock, problem);
            }
        }
    }

    private void Admit(Socket connection)
    {
        var peer = vsock.PeerOf(connection);
        GuestAgent? agent;
        lock (_lock)
        {
            agent = _agents.GetValueOrDefault(peer.Address);
        }

        if (agent is null || !peer.IsPermitted)
        {
            // No allowance is spent, or any user of a guest could shut its real agent out.
            connection.Dispose();
            var cause = agent is null ? "no VM has that address" : "its port is not one that needs root";
            strangers.Refused(peer.Address, cause);
            return;
        }

        listener.Offer(agent, new MeteredStream(new NetworkStream(connection, ownsSocket: true), agent));
    }
}
