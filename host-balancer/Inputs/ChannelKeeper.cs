using Balancer.Host.Inputs.Agents;
using Balancer.Host.Vms;

namespace Balancer.Host.Inputs;

/// <summary>Keeps the hub on the channels that the VMs have now, as they come, move and go.</summary>
internal sealed class ChannelKeeper(AgentHub agents)
{
    private HashSet<(ListedVm Vm, AgentChannels Channels)> _watched = [];

    /// <summary>How many VMs have a channel, whether or not it could be opened.</summary>
    public int Offered { get; private set; }

    /// <param name="most">The VMs beyond this many are treated as having no channel.</param>
    public void Follow(IReadOnlyList<ListedVm> vms, int most = int.MaxValue)
    {
        var claims = vms.Select(ClaimOf).ToList();
        var claimsByCid = claims.Where(claim => claim.Cid is not null).ToLookup(claim => claim.Cid);
        HashSet<(ListedVm, AgentChannels)> wanted = [];
        Offered = 0;
        foreach (var claim in claims)
        {
            var channels = ChannelsOf(claim, claimsByCid[claim.Cid]);
            Offered += channels.Transports.Any() ? 1 : 0;
            wanted.Add((claim.Vm, Offered <= most ? channels : new AgentChannels()));
        }

        foreach (var (vm, _) in _watched.Except(wanted))
        {
            agents.Unwatch(vm.Config.Name);
        }

        foreach (var (vm, channels) in wanted.Except(_watched))
        {
            agents.Watch(vm.Config.Name, channels);
        }

        _watched = wanted;
    }

    private static CidClaim ClaimOf(ListedVm vm)
    {
        var polled = vm.Polled;
        return polled.Reading?.VsockCid is { } cid
            ? new CidClaim(vm, cid, IsConfirmed: polled.Problem is null)
            : new CidClaim(vm, vm.Config.Access.Cid, IsConfirmed: false);
    }

    // A stopped VM's cid may go to another. Where no hypervisor settles whose it is, it identifies nobody.
    private static AgentChannels ChannelsOf(CidClaim own, IEnumerable<CidClaim> onItsCid) => new()
    {
        SerialSocket = own.Vm.ChannelSocket,
        Credential = own.Vm.Config.Access.Credential,
        Cid = own.Cid,
        HyperVId = own.Vm.Polled.Reading?.HyperVId,
        CidRival = onItsCid
            .FirstOrDefault(other => other.Vm != own.Vm && (other.IsConfirmed || !own.IsConfirmed))?.Vm.Config.Name,
    };

    /// <param name="IsConfirmed">Whether the VM's hypervisor gave this cid, and still answers.</param>
    private sealed record CidClaim(ListedVm Vm, uint? Cid, bool IsConfirmed);
}
