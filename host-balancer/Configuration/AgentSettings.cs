using System.Net;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>Where the service listens for agents, beside the serial ports that it dials.</summary>
internal sealed record AgentSettings
{
    public static readonly string[] Keys = ["listen", "vsock"];

    /// <summary>The address for agents on TCP, or null for none.</summary>
    public IPEndPoint? Listen { get; init; }

    /// <summary>Whether to listen on vsock once some VM has a cid.</summary>
    public bool UsesVsock { get; init; } = true;

    public static AgentSettings Read(ConfigSection agents) => new()
    {
        Listen = agents.Read("listen", Addresses.Tcp, null),
        UsesVsock = agents.Read("vsock", ConfigValues.Either("auto", "off"), true),
    };
}
