using System.Net;
using System.Net.Sockets;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>struct sockaddr_vm, for which the runtime has no type.</summary>
internal sealed class VsockEndPoint(uint cid, uint port) : EndPoint
{
    private const int PortOffset = 4;
    private const int CidOffset = 8;
    private const int Length = 16;

    public uint Cid => cid;

    public uint Port => port;

    public override AddressFamily AddressFamily => (AddressFamily)Vsock.Family;

    public override SocketAddress Serialize()
    {
        // The constructor refuses a family that it does not know, so the real one is written afterwards.
        var address = new SocketAddress(AddressFamily.Unspecified, Length);
        var bytes = address.Buffer.Span;
        BitConverter.TryWriteBytes(bytes, Vsock.Family);
        BitConverter.TryWriteBytes(bytes[PortOffset..], port);
        BitConverter.TryWriteBytes(bytes[CidOffset..], cid);
        return address;
    }

    public override EndPoint Create(SocketAddress socketAddress) => new VsockEndPoint(
        BitConverter.ToUInt32(socketAddress.Buffer.Span[CidOffset..]),
        BitConverter.ToUInt32(socketAddress.Buffer.Span[PortOffset..]));
}
