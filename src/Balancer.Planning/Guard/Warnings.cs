using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard;

/// <summary>What an operator should know. The sentences hold no figure that changes from round to round.</summary>
internal static class Warnings
{
    public static IEnumerable<string> OfPool(
        ByteSize pool, ByteSize committed, IReadOnlyList<VmBounds> vms, bool onlyObserve)
    {
        var minimums = vms.Total(vm => vm.Vm.Footprint.CostOf(vm.Vm.Limits.Min));
        if (minimums > pool)
        {
            yield return $"The VMs' minimums add up to {minimums}, {minimums - pool} more than the pool of {pool}.";
        }

        if (committed > pool && onlyObserve)
        {
            yield return "The pool is overdrawn. Nothing is moved while the service observes or is paused.";
        }
        else if (committed > pool)
        {
            yield return vms.Total(vm => vm.Vm.Footprint.CostOf(vm.Least)) > pool
                ? "The pool is overdrawn, and minimums, floors or VMs that cannot be shrunk keep it so."
                : "The pool is overdrawn, and VMs are being shrunk to work that off.";
        }
    }

    public static string OfUnseen(string name) =>
        $"The size of {name} has never been seen, so the others receive only what donors release.";

    public static IEnumerable<string> OfVm(BoundedGoal move, VmState? state, bool onlyObserve)
    {
        var vm = move.Bounds.Vm;
        var fault = state switch
        {
            VmState.Unreachable => "does not answer through its hypervisor, and counts at the most that it may hold",
            VmState.Contested => "is resized by something else, so it is left alone for a while",
            VmState.Stuck => "did not give up memory when told to, so other donors are asked",
            VmState.GrowthFailed => "did not take the memory that it was granted, so the grant was withdrawn",
            _ => null,
        };
        if (fault is not null)
        {
            yield return $"{vm.Name} {fault}.";
        }

        if (vm.Doubt > ByteSize.Zero && !vm.IsBeingTakenOver)
        {
            yield return $"{vm.Name} may still follow a target from before this run, so room is kept for it to grow.";
        }

        if (move.Bounds.IsWithoutNet && !onlyObserve)
        {
            yield return $"{vm.Name} is below its fair share with no net, so a sudden allocation could fail there.";
        }

        if (move.Vm.Loan.IsKept)
        {
            yield return $"{vm.Name} holds more than its fair share and does not repay, so it gets no more.";
        }
    }
}
