using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Moves;

namespace Balancer.Planning.Plans;

/// <summary>Puts a plan into the form that the guard takes: a size, a pace and the figures behind them.</summary>
internal static class Goals
{
    public static Goal Of(VmBounds bounds, Belief belief, Allotment allotment)
    {
        var vm = bounds.Vm;
        var (size, target) = (vm.Footprint.SizeFor(allotment.Goal), vm.Balloon.Target);
        if (size >= target || vm.Figures is not { } figures)
        {
            return new Goal(size, allotment.Motive)
            {
                Grounds = to => Gain(bounds, belief.Hunger.WorstStall, allotment.Motive, to),
            };
        }

        return new Goal(size, allotment.Motive)
        {
            // Memory in use that nobody waits for would lie unassigned, and the next plan would hand it back.
            UnhurriedStep = ShrinkPace.LowestTarget(vm, figures, isAwaited: false).AtLeast(allotment.Claim.Knee),
            AwaitedStep = ShrinkPace.LowestTarget(vm, figures, isAwaited: true),
            IsTrade = Trade.WouldSlow(figures, size),
            Grounds = to => Cost(vm, figures, to),
        };
    }

    private static string Gain(VmBounds bounds, double worstStall, Motive motive, ByteSize size)
    {
        var (vm, share) = (bounds.Vm, bounds.FairShare);
        var speedup = vm.Figures?.Curve?.SpeedupAt(size);
        return motive switch
        {
            <= Motive.Stall when vm.FellSilentWhileShort => "its agent fell silent while it was short of memory",
            <= Motive.Stall when vm.HarmHold > vm.Balloon.Target =>
                $"a shrink hurt more than predicted, and it stalls {Percent(vm.Figures?.Stall ?? 0)} of the time",
            Motive.FairShare or Motive.Gain when speedup is not null =>
                $"its curve predicts {Times(speedup.Value)} times the speed, and its fair share is {share}",
            Motive.FairShare => $"no curve shows that it can do with less than its fair share of {share}",
            Motive.Stall => $"it ran out of free memory and stalled up to {Percent(worstStall)} of the time",
            Motive.Margin => $"it needs {vm.Knee} and a margin",
            _ => $"no other VM needs the memory, and its fair share is {share}",
        };
    }

    private static string Cost(VmStanding vm, GuestFigures figures, ByteSize target)
    {
        if (figures.Curve is not { } curve)
        {
            return $"it has no curve, {figures.Free} is free and its floor is {figures.Floor}";
        }

        var loss = Math.Max(0, 1 - curve.SpeedupAt(target));
        return $"it needs {vm.Knee}, and its curve predicts a loss of {Percent(loss)}";
    }

    private static string Percent(double share) => FormattableString.Invariant($"{share * 100:0.#}%");

    private static string Times(double factor) => FormattableString.Invariant($"{factor:0.##}");
}
