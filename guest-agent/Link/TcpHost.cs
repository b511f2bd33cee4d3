using System.Net;
using System.Net.Sockets;
using Balancer.Protocol.Tcp;
using Polly;
using Polly.Timeout;

namespace Balancer.Agent.Link;

/// <summary>A host that is reached over TCP, and the credential by which it knows this guest.</summary>
internal sealed class TcpHost(DnsEndPoint address, Credential credential, TimeProvider time)
{
    private static readonly TimeSpan DialTime = TimeSpan.FromSeconds(10);

    private readonly ResiliencePipeline _deadline =
        new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(DialTime).Build();

    /// <summary>Connects, and returns the sealed stream once the host has proved itself.</summary>
    public async Task<Stream> DialAsync(CancellationToken cancellation)
    {
        try
        {
            return await _deadline.ExecuteAsync(ConnectAsync, cancellation);
        }
        catch (TimeoutRejectedException)
        {
            throw new IOException($"{address.Host} did not answer on port {address.Port} in {DialTime.TotalSeconds} s");
        }
        catch (SocketException error)
        {
            throw new IOException($"cannot connect to {address.Host} on port {address.Port}: {error.Message}");
        }
    }

    private async ValueTask<Stream> ConnectAsync(CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            var addresses = await HostNames.ResolveAsync(address.Host, cancellation);
            await socket.ConnectAsync(addresses, address.Port, cancellation);
            var stream = new NetworkStream(socket, ownsSocket: true);
            return new SealedStream(stream, await TcpHandshake.OpenAsync(stream, credential, cancellation));
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
