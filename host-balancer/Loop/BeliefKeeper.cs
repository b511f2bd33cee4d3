using Balancer.Host.Inputs;
using Balancer.Host.State;
using Balancer.Planning.Control;

namespace Balancer.Host.Loop;

/// <summary>
/// Carries what the controller has learnt to the state and back. It goes by names, and the state by identity.
/// </summary>
internal sealed class BeliefKeeper(PoolController controller, BeliefStore store, TimeProvider time)
{
    /// <summary>A crash loses this much of what takes days to learn.</summary>
    private static readonly TimeSpan Interval = TimeSpan.FromMinutes(5);

    private IReadOnlyList<VmFacts> _vms = [];
    private TimeSpan _now;
    private TimeSpan _keptAt;

    /// <summary>For the time before a round, while the controller still knows the VMs of the last.</summary>
    public void Follow(TimeSpan now, IReadOnlyList<VmFacts> vms)
    {
        if (now - _keptAt >= Interval || vms.Count < _vms.Count)
        {
            Keep();
            _keptAt = now;
        }

        (_vms, _now) = (vms, now);
    }

    public VmMemory? Recall(string name) =>
        _vms.FirstOrDefault(vm => vm.Config.Name == name)?.Id is { } id ? store.Find(id, time.GetUtcNow()) : null;

    public void Keep()
    {
        var learnt = controller.Remember(_now);
        foreach (var vm in _vms)
        {
            if (vm.Id is { } id && learnt.TryGetValue(vm.Config.Name, out var memory))
            {
                store.Put(id, time.GetUtcNow(), memory);
            }
        }
    }
}
