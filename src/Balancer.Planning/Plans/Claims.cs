using Balancer.Curves.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guests;

namespace Balancer.Planning.Plans;

/// <summary>Works out what a VM may claim from what is known about it.</summary>
internal static class Claims
{
    /// <summary>
    /// With nobody waiting for the memory, there is no reason to go as near a knee as the margin allows.
    /// </summary>
    private const double RecentNeedSlack = 1.1;

    /// <summary>How long a stalling guest's agent has to replace a curve from before the stall.</summary>
    private static readonly TimeSpan NewCurveExpectedWithin = TimeSpan.FromSeconds(5);

    public static Claim Of(TimeSpan now, ManagedVm vm)
    {
        var balloon = vm.Balloon;
        if (!vm.CanMove)
        {
            return new Claim { Current = balloon.Target, Least = balloon.Held, Most = balloon.Held };
        }

        var least = Least(now, vm);
        var floor = vm.Guest.Figures?.Floor ?? ByteSize.Zero;
        var claim = new Claim
        {
            Current = balloon.Target,
            Least = least,
            Most = Most(now, vm).AtLeast(least),
            Safe = floor.AtMost(vm.FairShare).AtLeast(vm.Limits.Min).AtLeast(least),
            BootHold = vm.IsInBootHold(now) ? balloon.Size : ByteSize.Zero,
            FairShare = vm.FairShare,
        };
        if (vm.Guest.Figures is { } figures)
        {
            return WithFigures(now, claim, vm, figures);
        }

        // Nothing shows that it can do with less than its fair share.
        var appetite = vm.Guest.FellSilentWhileShort ? vm.Limits.Max : ByteSize.Zero;
        var isOwedFairShare = vm.Guest.FellSilentWhileShort || vm.HasLongHadNoFigures(now);
        return claim with { Guarantee = isOwedFairShare ? vm.FairShare : ByteSize.Zero, Appetite = appetite };
    }

    private static ByteSize Least(TimeSpan now, ManagedVm vm) =>
        vm.Guest.Figures is { } figures && !vm.Progress.IsStuck(now)
            ? figures.Floor.AtLeast(vm.Limits.Min).AtMost(vm.Balloon.Size)
            : vm.Balloon.Size;

    private static ByteSize Most(TimeSpan now, ManagedVm vm) =>
        vm.Progress.HasFailedToGrow(now) || vm.Loan.IsKept ? vm.Limits.Max.AtMost(vm.Balloon.Size) : vm.Limits.Max;

    private static Claim WithFigures(TimeSpan now, Claim claim, ManagedVm vm, GuestFigures figures)
    {
        var hunger = vm.Hunger;
        var stallOutweighsCurve = hunger.IsWarmingUp || (hunger.IsPressed && !hunger.IsMeasured);
        var hold = vm.Harm.Hold.AtLeast(stallOutweighsCurve ? claim.Current : ByteSize.Zero);

        // An old curve's promise of gain is void if the guest does not stall now.
        var isLive = figures.HasFreshCurve || figures.IsStalling || figures.Curve is { HasElasticDemand: true };
        var reach = isLive ? claim.Most : claim.Current;
        var knee = vm.Knee.AtMost(reach.AtLeast(figures.Floor));
        var guarantee = Guarantee(now, vm, figures).AtMost(reach).AtLeast(hold);
        return claim with
        {
            Guarantee = guarantee.AtMost(vm.FairShare),
            Hold = hold,
            Curve = figures.Curve,
            TradedCurve = vm.Trade.Curve,
            Knee = knee,
            Weight = vm.Limits.Weight,
            KneeWithMargin = figures.WithMargin(knee),
            Appetite = hunger.IsExplained && !figures.IsFull ? hunger.Appetite.AtMost(claim.Current) : hunger.Appetite,
            IsThrashing = hunger.IsSevere,
            RecentNeed = (vm.RecentNeed.Size * RecentNeedSlack).AtMost(claim.Current),
        };
    }

    private static ByteSize Guarantee(TimeSpan now, ManagedVm vm, GuestFigures figures)
    {
        var since = vm.Hunger.Since;
        if (figures.Curve is null)
        {
            // Its cache may all be in use, so only what is free is known to cost nothing.
            return since is null ? figures.WithMargin(figures.InUse).AtMost(vm.Balloon.Target) : vm.FairShare;
        }

        if (figures.MeasuredAt < since && now - since > NewCurveExpectedWithin)
        {
            return vm.FairShare;
        }

        if (vm.Slowdown.Tolerable is not { } tolerable)
        {
            return ByteSize.Zero;
        }

        // The margin guards against a shrink that goes too far. It is no ground for taking memory from others.
        return figures.WithMargin(tolerable.AtLeast(figures.Floor)).AtMost(vm.Balloon.Target).AtLeast(tolerable);
    }
}
