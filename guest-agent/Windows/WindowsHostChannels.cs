using System.Net.Sockets;
using System.Runtime.Versioning;
using Balancer.Agent.Link;
using Balancer.Protocol.Channels;

namespace Balancer.Agent.Windows;

/// <summary>Virtio-serial, through virtio-win's driver, and Hyper-V sockets.</summary>
[SupportedOSPlatform("windows")]
internal sealed class WindowsHostChannels : IHostChannels
{
    public Task<Stream?> OpenSerialAsync(CancellationToken cancellation)
    {
        try
        {
            // Overlapped and unbuffered, or a waiting read would hold up every write.
            var options = new FileStreamOptions
            {
                Access = FileAccess.ReadWrite,
                Options = FileOptions.Asynchronous,
                BufferSize = 0,
            };
            return Task.FromResult<Stream?>(new FileStream($@"\\.\Global\{IHostChannels.PortName}", options));
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            return Task.FromResult<Stream?>(null);
        }
    }

    /// <summary>An overlapped connect may need a bound socket in this family. A blocking one does not.</summary>
    public Task<Stream?> DialVsockAsync(CancellationToken cancellation) => Task.Run(Dial, cancellation);

    private static Stream? Dial()
    {
        Socket? socket = null;
        try
        {
            socket = HyperVEndPoint.NewSocket();
            socket.Connect(new HyperVEndPoint(HyperVEndPoint.Parent, HyperVEndPoint.AgentService));
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (SocketException)
        {
            socket?.Dispose();
            return null;
        }
    }
}
