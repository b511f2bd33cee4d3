using System.Globalization;
using Balancer.Protocol.Channels;
using Balancer.Protocol.Tcp;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>How one VM's agent is recognised on the transports that all VMs share.</summary>
internal sealed record AgentAccess
{
    private const string CidKey = "cid";
    private const string CredentialKey = "credential_file";

    public static readonly string[] Keys = [CidKey, CredentialKey];

    /// <summary>The VM's vsock address, for when its hypervisor does not tell it.</summary>
    public uint? Cid { get; init; }

    public Credential? Credential { get; init; }

    /// <param name="vms">Every [[vm]] table, since no two may share an identity.</param>
    public static List<AgentAccess> Read(IReadOnlyList<ConfigSection> vms, string baseDirectory)
    {
        List<AgentAccess> accesses = [.. vms.Select(vm => Read(vm, baseDirectory))];
        RequireUnique(vms, CidKey, accesses.Select(access => access.Cid?.ToString(CultureInfo.InvariantCulture)));
        RequireUnique(vms, CredentialKey, accesses.Select(access => access.Credential?.Id));
        return accesses;
    }

    private static AgentAccess Read(ConfigSection vm, string baseDirectory) => new()
    {
        Cid = vm.Read<uint?>(CidKey, text => ParseCid(text), null),
        Credential = vm.Read(CredentialKey, text => Credential.Load(ConfigValues.FullPath(text, baseDirectory)), null),
    };

    private static uint ParseCid(string text) =>
        uint.TryParse(text, CultureInfo.InvariantCulture, out var cid)
        && cid is Vsock.LoopbackCid or (> Vsock.HostCid and < Vsock.AnyCid)
            ? cid
            : throw new FormatException($"\"{text}\" is not a guest's vsock address, from 3 to {Vsock.AnyCid - 1}.");

    private static void RequireUnique(IReadOnlyList<ConfigSection> vms, string key, IEnumerable<string?> identities)
    {
        Dictionary<string, int> lines = [];
        foreach (var (vm, identity) in vms.Zip(identities))
        {
            if (identity is not null && !lines.TryAdd(identity, vm.LineOf(key)))
            {
                vm.Reject(key, $"{key}: It is the same as on line {lines[identity]}. Each VM needs its own.");
            }
        }
    }
}
