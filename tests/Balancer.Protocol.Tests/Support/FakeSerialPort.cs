using System.Net.Sockets;
using System.Threading.Channels;
using Balancer.Agent.Link;
using Balancer.Agent.Linux.Channels;
using Balancer.Protocol.Channels;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Protocol.Tests.Support;

/// <summary>
/// Stands in for QEMU's port at its worst: neither end is told when the other goes, and whatever one end left
/// unread is there for its successor.
/// </summary>
internal sealed class FakeSerialPort : IHostChannels, IAsyncDisposable
{
    private const int QueuedChunks = 64;

    private readonly Channel<byte[]> _toHost = Channel.CreateBounded<byte[]>(QueuedChunks);
    private readonly Channel<byte[]> _toGuest = Channel.CreateBounded<byte[]>(QueuedChunks);
    private readonly CancellationTokenSource _stopping = new();
    private readonly Socket _hostListener;
    private readonly Socket _guestListener;
    private readonly Task _serving;
    private volatile bool _dropsGuestBytes;
    private TaskCompletionSource? _loss;

    public FakeSerialPort(string path)
    {
        _hostListener = Listen(path);
        _guestListener = Listen(path + ".guest");
        _serving = Task.WhenAll(
            ServeAsync(_hostListener, _toHost, _toGuest, () => false),
            ServeAsync(_guestListener, _toGuest, _toHost, DropsGuestWrite));
    }

    public static Socket Listen(string path)
    {
        File.Delete(path);
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Bind(new UnixDomainSocketEndPoint(path));
        socket.Listen();
        return socket;
    }

    /// <summary>Connects as the agent's own stream over a non-blocking descriptor.</summary>
    public static Stream Connect(Socket listener)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(listener.LocalEndPoint!);
        socket.Blocking = false;
        var descriptor = new SafeFileHandle(socket.Handle, ownsHandle: true);
        socket.SafeHandle.SetHandleAsInvalid();
        return new DescriptorStream(descriptor);
    }

    /// <summary>Loses the guest's bytes until the port is next opened, so that an agent says no goodbye.</summary>
    public void SilenceGuest() => _dropsGuestBytes = true;

    public Task LoseNextGuestWrite()
    {
        var loss = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Volatile.Write(ref _loss, loss);
        return loss.Task;
    }

    public ValueTask SendToHostAsync(byte[] bytes, CancellationToken token) => _toHost.Writer.WriteAsync(bytes, token);

    public ValueTask SendToGuestAsync(byte[] bytes) => _toGuest.Writer.WriteAsync(bytes, Wait.Token);

    public Task<Stream?> OpenSerialAsync(CancellationToken cancellation)
    {
        _dropsGuestBytes = false;
        return Task.FromResult<Stream?>(Connect(_guestListener));
    }

    public Task<Stream?> DialVsockAsync(CancellationToken cancellation) =>
        throw new InvalidOperationException("A guest with a port must not dial vsock.");

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        await _serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _hostListener.Dispose();
        _guestListener.Dispose();
    }

    private bool DropsGuestWrite() => _dropsGuestBytes || Volatile.Read(ref _loss)?.TrySetResult() == true;

    // One peer at a time, as both the socket and the device allow.
    private async Task ServeAsync(Socket listener, Channel<byte[]> toReceive, Channel<byte[]> sent, Func<bool> drops)
    {
        while (true)
        {
            await using var peer = new NetworkStream(await listener.AcceptAsync(_stopping.Token), ownsSocket: true);
            await Race.RunAsync(
                async token =>
                {
                    var buffer = new byte[4096];
                    while (await peer.ReadAsync(buffer, token) is > 0 and var count)
                    {
                        if (!drops())
                        {
                            await sent.Writer.WriteAsync(buffer[..count], token);
                        }
                    }
                },
                async token =>
                {
                    await foreach (var chunk in toReceive.Reader.ReadAllAsync(token))
                    {
                        await peer.WriteAsync(chunk, token);
                    }
                },
                _stopping.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
