using System.Net.Sockets;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents;

/// <param name="Address">The guest's, which it cannot choose. It is worded for the log.</param>
/// <param name="IsPermitted">False if the connection shows that it is not from the guest's root.</param>
internal sealed record VsockPeer(string Address, bool IsPermitted)
{
    public static string AddressOf(uint cid) => $"vsock cid {cid}";

    public static string AddressOf(Guid vm) => $"Hyper-V VM {vm}";

    public static VsockPeer At(uint cid, uint port) => new(AddressOf(cid), port <= Vsock.LastPrivilegedPort);
}

/// <summary>The host's vsock, or Hyper-V sockets.</summary>
internal interface IVsock
{
    /// <summary>Listens on the agents' port.</summary>
    /// <exception cref="SocketException">The host has no vsock, or the port is taken.</exception>
    Socket Listen();

    /// <summary>By the address that the kernel gives for an accepted connection.</summary>
    VsockPeer PeerOf(Socket connection);
}
