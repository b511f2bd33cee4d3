using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>One VM with its bounds, and a goal that keeps to them.</summary>
internal sealed record BoundedGoal(GuardedVm Vm, VmBounds Bounds, Goal Goal)
{
    public BalloonLedger Balloon => Vm.Balloon;

    /// <summary>Raises goals to what is due, caps them, and trims what would not fit the pool.</summary>
    public static BoundedGoal[] Within(IReadOnlyList<GuardedVm> vms, PoolBounds pool, IReadOnlyList<Goal> goals)
    {
        var bounds = pool.Vms;
        var present = pool.AwaitsFigures ? bounds.Total(vm => vm.Vm.Footprint.Counted) : ByteSize.Zero;
        var costs = new Rationing(bounds.Select(vm => vm.Vm.Footprint.CostOf(vm.Due)), pool.Budget.AtLeast(present));
        costs.Serve(index => bounds[index].Vm.Footprint.CostOf(Wanted(index)));
        return [.. vms.Select((vm, index) => new BoundedGoal(vm, bounds[index], Corrected(index)))];

        ByteSize Wanted(int index) => goals[index].Size.AtMost(bounds[index].Most).AtLeast(bounds[index].Due);

        Goal Corrected(int index)
        {
            var (vm, goal, wanted) = (bounds[index], goals[index], Wanted(index));
            var isAffordable = costs[index] + SizeArithmetic.Grain > vm.Vm.Footprint.CostOf(wanted);
            var size = isAffordable ? wanted : vm.Vm.Footprint.SizeFor(costs[index]).RoundedDown().AtLeast(vm.Due);
            // Only the guard can say that a promise is at stake.
            var motive = (Motive)Math.Min((int)vm.Motive, Math.Max((int)goal.Motive, (int)Motive.FairShare));
            return size == goal.Size && motive == goal.Motive ? goal : goal with { Size = size, Motive = motive };
        }
    }
}
