using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard;

/// <summary>
/// Flags a VM above its fair share that will not repay: by a claimed floor, silence or a stuck balloon.
/// </summary>
internal sealed class LoanWatch
{
    /// <summary>A guest that runs at all cannot need this much more than it has just to survive.</summary>
    private const double IncredibleFloor = 1.25;

    /// <summary>Stays true until the VM is able to repay, or owes nothing.</summary>
    public bool IsKept { get; private set; }

    public void Observe(VmStanding vm, ByteSize fairShare, bool isAnotherShort)
    {
        var size = vm.Balloon.Size;
        var floor = vm.Figures?.Floor;
        var owes = size > fairShare + BalloonLedger.Tolerance;
        var isCalledIn = isAnotherShort || vm.IsStuck;
        var refuses = vm.HasLongHadNoFigures || floor >= size || vm.IsStuck;
        IsKept = owes && refuses && (IsKept || isCalledIn || floor > size * IncredibleFloor);
    }
}
