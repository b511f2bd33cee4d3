using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Model;

/// <summary>A real back end that stands between the controller and the model VMs.</summary>
internal interface IBackEnd
{
    /// <summary>What the service learns of the VM through it.</summary>
    VmObservation Observe(TimeSpan now, ModelVm vm);

    /// <summary>Gives it the round's target, if any, and returns what its hypervisor now tells the guest.</summary>
    ByteSize? Relay(TimeSpan now, ModelVm vm, ByteSize? target);

    /// <summary>The service was killed. What the hypervisor and the disk hold stays.</summary>
    void Restart();

    /// <summary>Whether it refuses new targets until an earlier one, which cannot be called off, is reached.</summary>
    bool IsBusyWith(ModelVm vm);
}
