using Balancer.Protocol.Channels;
using Balancer.Protocol.Reports;
using Balancer.V1;
using Grpc.Core;
using Grpc.Net.Client;

namespace Balancer.Agent.Link;

/// <summary>The agent's gRPC call, over a stream that is already connected to the host.</summary>
internal sealed class HostCall(
    ReportMailbox mailbox, TimeProvider time, Action onAnswered, Action<StreamResponse> onMessage)
{
    /// <summary>Pings only have to find a host that hangs; a guest that thrashes must not fail them.</summary>
    private static readonly TimeSpan PingPatience = TimeSpan.FromMinutes(1);

    /// <summary>Half of what the host allows, because the channel may bunch reports up.</summary>
    private readonly TokenBucket _pace = new(time, AgentProtocol.MessagesPerSecond / 2.0, burst: 5);

    /// <summary>Runs until the call fails or the host ends it.</summary>
    public async Task RunAsync(Stream connection, CancellationToken cancellation)
    {
        using var channel = OpenChannel(connection);
        using var call = new V1.Agent.AgentClient(channel).Stream(cancellationToken: cancellation);

        // One registration for the whole call is cheaper than a token on each message.
        await Race.RunAsync(
            async token =>
            {
                using var abandon = token.Register(call.Dispose);
                await ReceiveAsync(call);
            },
            token => SendAsync(call.RequestStream, token),
            cancellation);
    }

    internal static GrpcChannel OpenChannel(Stream connection)
    {
        var unused = connection;
        var handler = new SocketsHttpHandler
        {
            // HTTP/2 cannot start again on a stream that it has used.
            ConnectCallback = (_, _) => ValueTask.FromResult(
                Interlocked.Exchange(ref unused, null) ?? throw new IOException("the connection to the host ended")),
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            ActivityHeadersPropagator = null,
            PooledConnectionIdleTimeout = Timeout.InfiniteTimeSpan,
            KeepAlivePingDelay = PingPatience,
            KeepAlivePingTimeout = PingPatience,
        };
        return GrpcChannel.ForAddress("http://host", new GrpcChannelOptions
        {
            HttpHandler = handler,
            DisposeHttpClient = true,
            MaxReceiveMessageSize = AgentProtocol.MaxMessageBytes,
            CompressionProviders = [],
        });
    }

    private async Task SendAsync(IClientStreamWriter<StreamRequest> requests, CancellationToken cancellation)
    {
        var hello = new Hello
        {
            ProtocolVersion = AgentProtocol.Version,
            AgentVersion = typeof(HostCall).Assembly.GetName().Version?.ToString(3),
            Capabilities = { AgentProtocol.MeasureCapability, AgentProtocol.LendingCapability },
        };
        await requests.WriteAsync(new StreamRequest { Hello = hello }, CancellationToken.None);
        while (true)
        {
            await Task.Delay(_pace.Borrow(1), time, cancellation);
            var report = await mailbox.TakeAsync(cancellation);
            try
            {
                var request = new StreamRequest { Report = ReportWriter.Write(report) };
                await requests.WriteAsync(request, CancellationToken.None);
            }
            catch (Exception error) when (error is RpcException or InvalidOperationException)
            {
                mailbox.PutBack(report);
                throw;
            }
        }
    }

    private async Task ReceiveAsync(AsyncDuplexStreamingCall<StreamRequest, StreamResponse> call)
    {
        await call.ResponseHeadersAsync;
        onAnswered();
        while (await call.ResponseStream.MoveNext(CancellationToken.None))
        {
            onMessage(call.ResponseStream.Current);
        }
    }
}
