using System.Net;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>Where the service listens for agents, beside the serial ports that it dials.</summary>
internal sealed record AgentSettings
{
    public static readonly string[] Keys = ["listen", "vsock", "qemu_guest_agent"];

    /// <summary>The address for agents on TCP, or null for none.</summary>
    public IPEndPoint? Listen { get; init; }

    /// <summary>Whether to listen on vsock once some VM has a cid.</summary>
    public bool UsesVsock { get; init; } = true;

    /// <summary>Whether to read /proc through qemu-guest-agent, in guests whose own agent does not report.</summary>
    public bool UsesQemuAgent { get; init; }

    public static AgentSettings Read(ConfigSection agents) => new()
    {
        Listen = agents.Read("listen", Addresses.Tcp, null),
        UsesVsock = agents.Read("vsock", ConfigValues.Either("auto", "off"), true),
        UsesQemuAgent = agents.Read("qemu_guest_agent", ConfigValues.Either("on", "off"), false),
    };
}
