using System.Globalization;
using System.Net.Sockets;
using Balancer.Agent.Link;
using Balancer.Host.Inputs.Agents;

namespace Balancer.Protocol.Tests.Support;

/// <summary>Unix sockets in place of vsock. A peer's cid and port are in the name that it is bound to.</summary>
internal sealed class FakeVsock(string folder) : IVsock
{
    private const uint RootPort = 1023;

    // The runtime cannot accept a peer whose name is longer than the listener's.
    private readonly string _path = Path.Combine(folder, "vsock-of-the-test-host");
    private int _dials;

    public bool IsMissing { get; set; }

    public bool WasOpened { get; private set; }

    public Socket Listen()
    {
        var listener = IsMissing
            ? throw new SocketException((int)SocketError.AddressFamilyNotSupported)
            : FakeSerialPort.Listen(_path);
        WasOpened = true;
        return listener;
    }

    public VsockPeer PeerOf(Socket connection)
    {
        var parts = Path.GetFileName($"{connection.RemoteEndPoint}").Split('-');
        return VsockPeer.At(
            uint.Parse(parts[0], CultureInfo.InvariantCulture), uint.Parse(parts[1], CultureInfo.InvariantCulture));
    }

    /// <summary>Waits for the host to listen.</summary>
    public async Task<Stream> DialAsync(uint cid, uint port = RootPort)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        var name = $"{cid}-{port}-{Interlocked.Increment(ref _dials)}";
        socket.Bind(new UnixDomainSocketEndPoint(Path.Combine(folder, name)));
        await Wait.UntilAsync(() => WasOpened);
        await socket.ConnectAsync(new UnixDomainSocketEndPoint(_path), Wait.Token);
        return new NetworkStream(socket, ownsSocket: true);
    }

    public IHostChannels GuestWith(uint cid) => new Guest(this, cid);

    private sealed class Guest(FakeVsock vsock, uint cid) : IHostChannels
    {
        public Task<Stream?> OpenSerialAsync(CancellationToken cancellation) => Task.FromResult<Stream?>(null);

        public async Task<Stream?> DialVsockAsync(CancellationToken cancellation) => await vsock.DialAsync(cid);
    }
}
