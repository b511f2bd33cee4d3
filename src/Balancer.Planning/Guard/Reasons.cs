using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Nets;

namespace Balancer.Planning.Guard;

/// <summary>Puts each move, and each shortage that causes none, into a sentence with the figures behind it.</summary>
internal static class Reasons
{
    public static string ForGrowth(BoundedGoal move, ByteSize target) =>
        $"Raised {Way(move, target)}: {GrowthCause(move)}.";

    public static string ForShrink(BoundedGoal move, ByteSize target, Allowance allowance, BoundedGoal? waiting)
    {
        var max = move.Bounds.Limits.Max;
        var purpose = (move.Balloon.Target > max, allowance.IsOverdrawn, waiting) switch
        {
            (true, _, _) => $"to meet its maximum of {max}",
            (_, true, _) when allowance.IsShortOnlyOfReservations => "to make room for a reservation",
            (_, true, _) => "to work off the pool's overdraft",
            (_, _, not null) => $"for {waiting.Vm.Name}",
            _ => "to spread headroom",
        };
        return $"Lowered {Way(move, target)} {purpose}: {move.Goal.Grounds(move.Goal.Size)}.";
    }

    public static string ForObserver(BoundedGoal move)
    {
        var (size, goal) = (move.Balloon.Target, move.Goal.Size);
        return goal.CompareTo(size) switch
        {
            > 0 => $"Would be raised from {size} to {goal}: {GrowthCause(move)}.",
            < 0 => $"Would be lowered from {size} to {goal}: {move.Goal.Grounds(goal)}.",
            0 => $"Would stay at {size}.",
        };
    }

    /// <param name="withheld">Idle memory that other VMs cannot lend for want of a net.</param>
    public static string ForShortage(BoundedGoal move, ByteSize withheld)
    {
        var (size, bounds) = (move.Balloon.Target, move.Bounds);
        var cause = bounds switch
        {
            _ when size >= bounds.Limits.Max => "that is its maximum",
            _ when move.Goal.Size > size + BalloonLedger.Tolerance =>
                $"it waits for donors on its way to {move.Goal.Size}",
            _ when withheld > ByteSize.Zero =>
                $"its fair share is {bounds.FairShare}, and other VMs have no net for {withheld} that they do not use",
            _ => $"its fair share is {bounds.FairShare}, and the other VMs need the rest or cannot give it",
        };
        var stall = FormattableString.Invariant($"{bounds.Vm.Figures?.Stall * 100:0}%");
        return $"Stalls {stall} of the time at {size}: {cause}.";
    }

    private static string Way(BoundedGoal move, ByteSize target) =>
        $"from {move.Balloon.Target} {(target == move.Goal.Size ? "to" : "towards")} {move.Goal.Size}";

    private static string GrowthCause(BoundedGoal move)
    {
        var (bounds, figures) = (move.Bounds, move.Bounds.Vm.Figures);
        var (limits, target) = (bounds.Limits, move.Balloon.Target);
        var isForNet = figures?.Floor <= target && limits.Min <= target;
        return move.Goal.Motive switch
        {
            Motive.Safety when limits.AllFit => $"every VM fits at full size, and its own is {limits.Min}",
            Motive.Safety when figures is null => $"it has no usable figures, so it keeps at least {bounds.Due}",
            Motive.Safety when figures.BurstNeed > target =>
                $"a burst of allocation asks for {figures.BurstNeed}, and its fair share is {bounds.FairShare}",
            Motive.Safety when !isForNet => $"its floor is {figures.Floor} and its minimum {limits.Min}",
            Motive.BootHold => $"it keeps {bounds.BootHold} while it boots",
            Motive.Safety or Motive.Net when bounds.Lending is { Limit: LendingLimit.OomKill } =>
                $"it killed a process while it was below its fair share of {bounds.FairShare}",
            Motive.Safety or Motive.Net =>
                $"below {bounds.Due} it might not survive wanting its fair share of {bounds.FairShare} at once",
            Motive.FairShare when bounds.Kept >= move.Goal.Size =>
                $"lending has cost it more than it may lose, and its fair share is {bounds.FairShare}",
            _ => move.Goal.Grounds(move.Goal.Size),
        };
    }
}
