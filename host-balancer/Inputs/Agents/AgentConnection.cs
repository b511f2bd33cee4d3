using System.IO.Pipelines;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;

namespace Balancer.Host.Inputs.Agents;

/// <summary>A guest's stream as Kestrel wants it. Requests find it, and so their VM, among their features.</summary>
internal sealed class AgentConnection : ConnectionContext, IDuplexPipe
{
    private readonly Stream _stream;
    private int _calls;

    public AgentConnection(GuestAgent agent, Stream stream)
    {
        _stream = stream;
        Agent = agent;
        Input = PipeReader.Create(stream);
        Output = PipeWriter.Create(stream);
        Transport = this;
        Features.Set(this);
    }

    public GuestAgent Agent { get; }

    public PipeReader Input { get; }

    public PipeWriter Output { get; }

    public bool HasCalled => Volatile.Read(ref _calls) > 0;

    public override IDuplexPipe Transport { get; set; }

    public override string ConnectionId { get; set; } = Guid.NewGuid().ToString();

    public override IFeatureCollection Features { get; } = new FeatureCollection();

    public override IDictionary<object, object?> Items { get; set; } = new ConnectionItems();

    /// <summary>A connection is good for one call, so the limit on connections is also one on calls.</summary>
    public bool TryBeginCall() => Interlocked.Increment(ref _calls) == 1;

    public override void Abort(ConnectionAbortedException abortReason) => _stream.Dispose();

    public override async ValueTask DisposeAsync()
    {
        await _stream.DisposeAsync();
        await base.DisposeAsync();
    }
}
