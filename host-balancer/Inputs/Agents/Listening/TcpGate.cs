using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Balancer.Protocol.Tcp;
using Balancer.UserText;
using Polly;
using Polly.Timeout;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>Admits agents over TCP by the credential that they prove to hold.</summary>
internal sealed class TcpGate(Socket socket, AgentListener listener, StrangerLog strangers, TimeProvider time)
{
    public const int MaxHandshakes = 256;

    public static readonly TimeSpan HandshakeTime = TimeSpan.FromSeconds(10);

    /// <summary>Accepting fails while the host is out of descriptors or memory.</summary>
    private static readonly TimeSpan AcceptAgainDelay = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<string, Holder> _holders = new();
    private readonly WaitingRoom _room = new(MaxHandshakes);
    private readonly ResiliencePipeline _deadline =
        new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(HandshakeTime).Build();

    public IPEndPoint Address { get; } = (IPEndPoint)socket.LocalEndPoint!;

    /// <exception cref="CommandException">The address is taken, or is not this host's.</exception>
    public static Socket Listen(IPEndPoint address)
    {
        Socket? socket = null;
        try
        {
            socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            if (address.Address.Equals(IPAddress.IPv6Any))
            {
                socket.DualMode = true;
            }

            socket.Bind(address);
            socket.Listen();
            return socket;
        }
        catch (SocketException error)
        {
            socket?.Dispose();
            throw new CommandException($"Cannot listen for agents on {address}: {error.Message.TrimEnd('.')}.");
        }
    }

    public void Expect(Credential credential, GuestAgent agent) => _holders[credential.Id] = new(credential, agent);

    public void Forget(Credential credential) => _holders.TryRemove(credential.Id, out _);

    /// <summary>Runs until cancelled, and then closes the socket.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        using (socket)
        {
            await Forever.RepeatAsync(AcceptAsync, AcceptAgainDelay, time, cancellation);
        }

        async ValueTask AcceptAsync(CancellationToken token) =>
            await Acceptor.RunAsync(socket, connection => _ = AdmitAsync(connection, cancellation), token);
    }

    private async Task AdmitAsync(Socket connection, CancellationToken cancellation)
    {
        var peer = (IPEndPoint)connection.RemoteEndPoint!;
        var stream = new NetworkStream(connection, ownsSocket: true);
        var seat = _room.Enter(peer.Address, stream);
        Holder? holder = null;
        try
        {
            var keys = await _deadline.ExecuteAsync(
                async token => await TcpHandshake.AcceptAsync(stream, Find, token), cancellation);
            if (_room.Leave(seat))
            {
                var agent = holder!.Agent;
                listener.Offer(agent, new SealedStream(new MeteredStream(stream, agent), keys, agent.NoteFault));
            }
        }
        catch (Exception error)
        {
            // An id can be overheard, so a peer that only named a VM must not mark it or spend its allowance.
            var wasEvicted = !_room.Leave(seat);
            await stream.DisposeAsync();
            if (!cancellation.IsCancellationRequested)
            {
                strangers.Refused(peer, wasEvicted ? "too many handshakes are under way" : Describe(error));
            }
        }

        Credential? Find(string id)
        {
            seat.HasNamedAVm = _holders.TryGetValue(id, out holder);
            return holder?.Credential;
        }
    }

    private static string Describe(Exception error) => error switch
    {
        InvalidDataException => error.Message,
        TimeoutRejectedException => $"its handshake took more than {HandshakeTime.TotalSeconds} s",
        _ => "it left during the handshake",
    };

    private sealed record Holder(Credential Credential, GuestAgent Agent);
}
