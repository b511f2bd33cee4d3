using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Moves;

namespace Balancer.Planning.Guard;

/// <summary>Takes one step towards the goals: growth out of what was seen released, and shrinks for it.</summary>
internal sealed class SafeMoves(Allowance allowance)
{
    /// <summary>The smallest change that is worth a move, as a share of the VM's size, while a VM is short.</summary>
    public const double PressingDeadband = 0.005;

    /// <summary>The same for a move that only spreads headroom.</summary>
    private const double IdleDeadband = 0.03;

    /// <summary>The least step, as a share of its size, of a donor whose memory must go however it fares.</summary>
    private const double DecidedStep = 0.1;

    private readonly DiskPace _pace = new();

    public void Apply(TimeSpan now, IEnumerable<BoundedGoal> all)
    {
        var moves = all.Where(move => move.Bounds.Vm.CanMove).OrderBy(move => move.Goal.Motive).ToList();
        BoundedGoal? waiting = null;
        foreach (var move in moves.Where(move => move.Goal.Size > move.Balloon.Target))
        {
            // A donor goes on while its memory is awaited, even if the plan now counts on quicker ones.
            if (IsAwaited(waiting) && move is { Goal.Motive: Motive.Headroom, Balloon.IsShrinking: true })
            {
                continue;
            }

            Grow(now, move);
            waiting ??= IsWaiting(move) ? move : null;
        }

        // In an overdraft the host is at risk, which comes before any guest's disk.
        var bystanders = moves.Where(move => move.Bounds.Vm.Figures is { IsStalling: true } && !IsWaiting(move));
        _pace.Open(now, allowance.IsOverdrawn ? [] : bystanders.Select(move => (move.Balloon, move.Vm.Disks)));
        foreach (var move in moves.Where(move => move.Goal.Size < move.Balloon.Target))
        {
            Shrink(now, move, waiting);
        }
    }

    private static bool IsWaiting(BoundedGoal move) =>
        move.Goal.IsPressing && move.Goal.Size - move.Balloon.Target >= SmallestMove(move, PressingDeadband);

    private static bool IsStated(BoundedGoal move) =>
        move.Goal.Size == move.Bounds.Limits.Max || move.Goal.Size == move.Bounds.Limits.Min;

    private static bool IsWorthMoving(BoundedGoal move, ByteSize size, double deadband) =>
        size.DistanceTo(move.Balloon.Target) >= SmallestMove(move, deadband);

    private static ByteSize SmallestMove(BoundedGoal move, double deadband) =>
        (move.Balloon.Target * deadband).AtLeast(SizeArithmetic.Grain);

    private bool IsAwaited(BoundedGoal? waiting) => waiting is not null || allowance.IsOverdrawn;

    private void Grow(TimeSpan now, BoundedGoal move)
    {
        var (balloon, bounds, goal) = (move.Balloon, move.Bounds, move.Goal);
        var isInDanger = goal.Motive == Motive.Safety || (goal.IsPressing && bounds.IsShort);
        var affordable = (balloon.Held + allowance.AvailableTo(isInDanger)).RoundedDown().AtLeast(balloon.Held);
        var target = goal.Size.AtMost(affordable);
        var isOwed = bounds.Motive is Motive.Safety or Motive.Net || target == bounds.Most;
        var endsTheMove = target == move.Vm.Helm.LastMove.To;
        var isWorthIt = goal.IsPressing
            ? IsWorthMoving(move, goal.Size, PressingDeadband)
            : IsWorthMoving(move, target, IdleDeadband);
        if (target > balloon.Target && (isOwed || endsTheMove || isWorthIt))
        {
            allowance.Spend(target.Beyond(balloon.Held));
            move.Vm.Helm.Step(now, target, goal.Size, IsStated(move), () => Reasons.ForGrowth(move, target));
        }
    }

    private void Shrink(TimeSpan now, BoundedGoal move, BoundedGoal? waiting)
    {
        var (vm, balloon) = (move.Vm, move.Balloon);
        if (move.Bounds.Vm.Figures is not { } figures || NextTarget(move, waiting) is not { } target)
        {
            return;
        }

        // Applications are slow to shrink, so they hear at once of all that must go.
        var goal = IsAwaited(waiting) || balloon.Target > move.Bounds.Limits.Max ? move.Goal.Size : target;
        target = vm.Notice.Give(now, figures, balloon.Target, target, goal, isUrgent: allowance.IsOverdrawn);
        if (target >= balloon.Target)
        {
            return;
        }

        target = _pace.Admit(now, balloon, vm.Disks, figures.InUse, target);
        if (target < balloon.Target)
        {
            vm.Helm.Step(
                now, target, move.Goal.Size, IsStated(move), () => Reasons.ForShrink(move, target, allowance, waiting));
        }
    }

    /// <summary>Null if there is no call for one.</summary>
    private ByteSize? NextTarget(BoundedGoal move, BoundedGoal? waiting)
    {
        var (balloon, bounds, goal) = (move.Balloon, move.Bounds, move.Goal);
        // What is a trifle to a large donor can be all that a small VM lacks of its guarantee.
        var isDebt = waiting is { Goal.Motive: <= Motive.FairShare }
            && balloon.Target - goal.Size >= SmallestMove(waiting, PressingDeadband);
        var isOwed = isDebt || allowance.IsOverdrawn || balloon.Target > bounds.Limits.Max;
        var hasFarToGo = balloon.Target < balloon.Waypoint;
        var deadband = waiting is null ? IdleDeadband : PressingDeadband;
        if (hasFarToGo || !(isOwed || IsWorthMoving(move, goal.Size, deadband)))
        {
            return null;
        }

        var isRecall = isDebt
            && waiting is { Bounds.IsShort: true } or { Goal.Motive: Motive.Safety or Motive.Net }
            && balloon.Target > bounds.FairShare;
        var isDecided = allowance.IsOverdrawn || isRecall || (waiting is not null && goal.IsTrade);
        var lowest = isOwed || waiting is not null ? goal.AwaitedStep : goal.UnhurriedStep;
        if (isDecided && !balloon.IsShrinking)
        {
            lowest = lowest.AtMost(balloon.Actual.AtMost(balloon.Target) * (1 - DecidedStep));
        }

        return goal.Size.AtLeast(lowest.RoundedDown());
    }
}
