using System.Net.Sockets;
using System.Runtime.InteropServices;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>AF_VSOCK. The runtime will not make such a socket, but it can use one that libc made.</summary>
internal sealed class LinuxVsock : IVsock
{
    private const int StreamSocket = 1;
    private const int CloseOnExec = 0x80000;

    public Socket Listen()
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new SocketException((int)SocketError.AddressFamilyNotSupported);
        }

        var descriptor = MakeSocket(Vsock.Family, StreamSocket | CloseOnExec, 0);
        if (descriptor < 0)
        {
            throw new SocketException((int)SocketError.SocketError, Marshal.GetLastPInvokeErrorMessage());
        }

        var socket = new Socket(new SafeSocketHandle(descriptor, ownsHandle: true));
        return Acceptor.Listen(socket, new VsockEndPoint(Vsock.AnyCid, Vsock.Port));
    }

    // An accepted socket keeps the address from accept, decoded by the kind of end point that was bound.
    public VsockPeer PeerOf(Socket connection)
    {
        var peer = (VsockEndPoint)connection.RemoteEndPoint!;
        return VsockPeer.At(peer.Cid, peer.Port);
    }

    [DllImport("libc", EntryPoint = "socket", SetLastError = true)]
    private static extern int MakeSocket(int family, int type, int protocol);
}
