using System.Net;
using System.Threading.Channels;
using Microsoft.AspNetCore.Connections;

namespace Balancer.Host.Inputs.Agents;

/// <summary>
/// Kestrel's only transport. It listens on nothing: whatever knows which VM a stream comes from offers it here.
/// </summary>
internal sealed class AgentListener : IConnectionListenerFactory, IConnectionListener
{
    // Kestrel accepts at once, and each VM's connections are limited in rate.
    private readonly Channel<AgentConnection> _offered = Channel.CreateUnbounded<AgentConnection>();

    public EndPoint EndPoint { get; } = new OfferedEndPoint();

    /// <summary>Takes over a stream that carries HTTP/2 from this agent's guest, in place of any before.</summary>
    public void Offer(GuestAgent agent, Stream stream)
    {
        if (!agent.Allowance.Connections.TryTake())
        {
            agent.NoteExcess($"{AgentAllowance.ConnectionsPerSecond} connection a second");
            stream.Dispose();
        }
        else if (!agent.Line.TryTakeOver(stream) || !_offered.Writer.TryWrite(new AgentConnection(agent, stream)))
        {
            stream.Dispose();
        }
    }

    public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken) =>
        new(this);

    public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken) =>
        await _offered.Reader.WaitToReadAsync(cancellationToken)
            ? await _offered.Reader.ReadAsync(cancellationToken)
            : null;

    public ValueTask UnbindAsync(CancellationToken cancellationToken)
    {
        _offered.Writer.TryComplete();
        return ValueTask.CompletedTask;
    }

    public ValueTask DisposeAsync() => UnbindAsync(CancellationToken.None);

    private sealed class OfferedEndPoint : EndPoint
    {
        public override string ToString() => "agents";
    }
}
