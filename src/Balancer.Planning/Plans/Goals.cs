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
        if (size >= target || vm.Figures is not { } figures || belief.Outlook is not { } outlook)
        {
            return new Goal(size, allotment.Motive)
            {
                Grounds = to => Gain(bounds, belief, allotment.Motive, to),
            };
        }

        // Memory that it may need and nobody waits for would lie unassigned, and the next plan would hand it back.
        var isKneeUnseen = figures.FromAgent && belief.Unexplained >= GuestFigures.NoticeableStall;
        return new Goal(size, allotment.Motive)
        {
            UnhurriedStep = ShrinkPace.LowestTarget(vm, figures, outlook, isAwaited: false)
                .AtLeast(isKneeUnseen ? target : allotment.Claim.Knee),
            AwaitedStep = ShrinkPace.LowestTarget(vm, figures, outlook, isAwaited: true),
            IsTrade = figures.Curve is not null && outlook.LossAt(size, against: target) > GuestFigures.NoticeableStall,
            Grounds = to => Cost(bounds, belief, figures, outlook, to),
        };
    }

    private static string Gain(VmBounds bounds, Belief belief, Motive motive, ByteSize size)
    {
        var (vm, share, expected) = (bounds.Vm, bounds.FairShare, belief.NextJob.Need);
        var speedup = 1 / belief.Outlook?.Known.TimeAt(size);
        var stalls = $"it stalls {Percent(belief.Stall)} of the time";
        return motive switch
        {
            _ when vm.FellSilentWhileShort => "its agent fell silent while it was short of memory",
            _ when belief is { Outlook: null, IsShort: true } =>
                $"it sends no figures, and waits for its disks {Percent(vm.Disk?.Stall ?? 0)} of the time",
            < Motive.Headroom when expected > vm.Balloon.Target =>
                $"at this time of the last two days it needed {expected}",
            <= Motive.Gain when belief.Unexplained > belief.Stall / 2 => $"{stalls}, so more memory is being tried",
            <= Motive.Gain when speedup > 1 + GuestFigures.NegligibleSlowdown =>
                $"{stalls}, its curve predicts {Percent(speedup.Value - 1)} more speed, and its fair share is {share}",
            Motive.FairShare => $"nothing shows that it can do with less than its fair share of {share}",
            Motive.Gain or Motive.Margin => $"it needs {belief.Need} and a margin",
            _ => $"no other VM needs the memory, and its fair share is {share}",
        };
    }

    private static string Cost(VmBounds bounds, Belief belief, GuestFigures figures, Outlook outlook, ByteSize size)
    {
        if (figures.Curve is null)
        {
            return figures.Disk is not null && size < figures.InUse
                ? $"it has no curve, so it goes in steps while its reads are watched; its floor is {figures.Floor}"
                : $"it has no curve, {figures.Free} is free and its floor is {figures.Floor}";
        }

        var loss = Percent(outlook.LossAt(size, against: bounds.FairShare));
        return $"it needs {belief.Need}, and its curve predicts a loss of {loss} "
            + $"against its fair share of {bounds.FairShare}";
    }

    private static string Percent(double share) => FormattableString.Invariant($"{share * 100:0.#}%");
}
