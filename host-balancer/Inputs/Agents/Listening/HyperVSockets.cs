using System.Net.Sockets;
using System.Runtime.Versioning;
using Balancer.Protocol.Channels;
using Microsoft.Win32;

namespace Balancer.Host.Inputs.Agents.Listening;

[SupportedOSPlatform("windows")]
internal sealed class HyperVSockets : IVsock
{
    private const string Services =
        @"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Windows NT\CurrentVersion\Virtualization\GuestCommunicationServices";

    public Socket Listen()
    {
        // Guests can reach only a registered service. Writing the key needs an administrator, and reading does not.
        var key = $@"{Services}\{HyperVEndPoint.AgentService}";
        if (Registry.GetValue(key, "ElementName", null) is null)
        {
            Registry.SetValue(key, "ElementName", "vmbal agents");
        }

        var address = new HyperVEndPoint(HyperVEndPoint.Children, HyperVEndPoint.AgentService);
        return Acceptor.Listen(HyperVEndPoint.NewSocket(), address);
    }

    /// <summary>Nothing in the address shows which of the guest's users is calling.</summary>
    public VsockPeer PeerOf(Socket connection) =>
        new(VsockPeer.AddressOf(((HyperVEndPoint)connection.RemoteEndPoint!).Vm), IsPermitted: true);
}
