using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Vms;

namespace Balancer.Host.Inputs.Observing;

/// <summary>Makes the controller forget a domain when what it remembers under that name no longer holds.</summary>
/// <remarks>
/// The controller forgets a name that misses a round. For that round a stand-in of unknown size takes the VM's place,
/// which keeps its memory from being given away. No domain's name can hold the stand-in's slash.
/// </remarks>
internal sealed class FreshStarts
{
    private Dictionary<string, Known> _known = [];

    public List<VmObservation> Apply(IReadOnlyList<ListedVm> vms, IReadOnlyList<VmObservation> observed)
    {
        Dictionary<string, Known> known = [];
        List<VmObservation> observations = [];
        foreach (var (vm, seen) in vms.Zip(observed))
        {
            var size = seen.Actual?.Value;
            var last = _known.GetValueOrDefault(seen.Name) ?? new Known(vm, size, WasResizable: false);
            var hasRestarted = last.Vm != vm;

            // libvirt balloons a booting guest down to its currentMemory, which would look like a rival's doing.
            var hasSettledElsewhere = vm.Config.QmpSocket is null
                && seen.CanResize
                && last is { WasResizable: false, FoundAt: { } found }
                && found != size;

            var isFresh = hasRestarted || hasSettledElsewhere;
            observations.Add(isFresh ? new VmObservation($"{seen.Name}/starting") : seen);
            known[seen.Name] = isFresh
                ? new Known(vm, FoundAt: null, WasResizable: false)
                : new Known(vm, last.FoundAt ?? size, last.WasResizable || seen.CanResize);
        }

        _known = known;
        return observations;
    }

    private sealed record Known(ListedVm Vm, ByteSize? FoundAt, bool WasResizable);
}
