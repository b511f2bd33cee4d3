using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>Knows whether one of this service's targets may still be taking memory from a VM.</summary>
/// <remarks>No hypervisor shows the target in force, so a rival's is known only by what the balloon does.</remarks>
internal sealed class UnfinishedShrink
{
    private ByteSize _lastSent;
    private VmReading? _last;
    private bool _wasReadSinceSending;

    /// <summary>The lowest target that may be in force, until the VM is seen to have reached it.</summary>
    public ByteSize? Target { get; private set; }

    /// <summary>A call that fails may have landed, or not.</summary>
    public void NoteSending(ByteSize target) =>
        (Target, _lastSent, _wasReadSinceSending) = (target.AtMost(Target ?? target), target, false);

    public void NoteAnswer() => Target = _lastSent;

    public void Forget() => Target = null;

    public void Observe(VmReading reading)
    {
        var hasArrived = reading.Size < Target + reading.Block.AtLeast(SizeArithmetic.Grain);
        var isAnotherRun = _last?.ProcessId is { } process && process != reading.ProcessId;

        // A reboot and deflate-on-oom raise it too, but leave the target in force.
        var wasRaisedByRival = _wasReadSinceSending
            && reading is { DeflatesOnOom: false, Obstacle: null }
            && reading.RebootedAt == _last?.RebootedAt
            && reading.Size > _last?.Size + SizeArithmetic.Grain;
        if (hasArrived || isAnotherRun || wasRaisedByRival || reading.Steering == Steering.DynamicMemory)
        {
            Target = null;
        }

        (_last, _wasReadSinceSending) = (reading, true);
    }

    /// <summary>The target that stops the VM where it was last read, or repeats a grant that got no answer.</summary>
    public ByteSize? CallOff() => Target is null ? null : _last?.Size.RoundedUp().AtLeast(_lastSent);
}
