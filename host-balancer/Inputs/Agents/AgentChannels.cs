using Balancer.Protocol.Tcp;

namespace Balancer.Host.Inputs.Agents;

internal enum Transport
{
    Serial,
    Vsock,
    Tcp,
}

/// <summary>The ways by which one VM's agent may arrive. Each of them identifies the VM.</summary>
internal sealed record AgentChannels
{
    /// <summary>The Unix socket of its virtio-serial port.</summary>
    public string? SerialSocket { get; init; }

    public uint? Cid { get; init; }

    /// <summary>Another VM with as good a claim to the cid, which then does not count for this one.</summary>
    public string? CidRival { get; init; }

    public Guid? HyperVId { get; init; }

    public Credential? Credential { get; init; }

    public string? VsockAddress => (HyperVId, Cid) switch
    {
        ({ } vm, _) => VsockPeer.AddressOf(vm),
        (_, { } cid) => VsockPeer.AddressOf(cid),
        _ => null,
    };

    public IEnumerable<Transport> Transports
    {
        get
        {
            if (SerialSocket is not null)
            {
                yield return Transport.Serial;
            }

            if (Credential is not null)
            {
                yield return Transport.Tcp;
            }

            if (VsockAddress is not null)
            {
                yield return Transport.Vsock;
            }
        }
    }
}
