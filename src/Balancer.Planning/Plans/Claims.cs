using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Nets;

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

    /// <summary>How long a host that is running out can wait for the VMs that have a net.</summary>
    private static readonly TimeSpan HostWaits = TimeSpan.FromSeconds(10);

    /// <param name="isHostAtStake">Whether the pool is all that the host has.</param>
    public static Claim Of(TimeSpan now, VmBounds bounds, Belief belief, bool isHostAtStake)
    {
        var (vm, balloon) = (bounds.Vm, bounds.Vm.Balloon);
        var claim = new Claim { Current = balloon.Target, Least = bounds.Due, Most = bounds.Most };
        if (!vm.CanMove)
        {
            return claim;
        }

        claim = claim with
        {
            OutOfTime = isHostAtStake ? vm.LeftAfter(HostWaits) : ByteSize.Zero,
            Unprotected = isHostAtStake && bounds.Lending is { Net: Net.None } ? balloon.Target : ByteSize.Zero,
            Lagging = vm.LeftAfter(Entitlements.Soon),
            Actual = balloon.Actual,
            FairShare = bounds.FairShare,
        };
        if (vm.Figures is { } figures)
        {
            return WithFigures(now, claim, vm, belief, figures);
        }

        // Nothing shows that it can do with less than its fair share.
        var appetite = vm.FellSilentWhileShort ? vm.Limits.Max : ByteSize.Zero;
        var isOwedFairShare = vm.FellSilentWhileShort || vm.HasLongHadNoFigures;
        return claim with { Guarantee = isOwedFairShare ? bounds.FairShare : ByteSize.Zero, Appetite = appetite };
    }

    private static Claim WithFigures(TimeSpan now, Claim claim, VmStanding vm, Belief belief, GuestFigures figures)
    {
        var hunger = belief.Hunger;
        var stallOutweighsCurve = hunger.IsWarmingUp || (hunger.IsPressed && !hunger.IsMeasured);
        var hold = vm.HarmHold.AtLeast(stallOutweighsCurve ? claim.Current : ByteSize.Zero);

        // An old curve's promise of gain is void if the guest does not stall now.
        var isLive = figures.HasFreshCurve || figures.IsStalling || figures.Curve is { HasElasticDemand: true };
        var reach = isLive ? claim.Most : claim.Current;
        var knee = vm.Knee.AtMost(reach.AtLeast(figures.Floor));
        var guarantee = Guarantee(now, claim, belief, figures).AtMost(reach).AtLeast(hold);
        return claim with
        {
            Guarantee = guarantee.AtMost(claim.FairShare),
            Hold = hold,
            Curve = figures.Curve,
            TradedCurve = belief.Trade.Curve,
            Knee = knee,
            Weight = vm.Limits.Weight,
            KneeWithMargin = figures.WithMargin(knee),
            Appetite = hunger.IsExplained && !figures.IsFull ? hunger.Appetite.AtMost(claim.Current) : hunger.Appetite,
            IsThrashing = hunger.IsSevere,
            RecentNeed = (belief.RecentNeed.Size * RecentNeedSlack).AtMost(claim.Current),
        };
    }

    private static ByteSize Guarantee(TimeSpan now, Claim claim, Belief belief, GuestFigures figures)
    {
        var since = belief.Hunger.Since;
        if (figures.Curve is null)
        {
            // Its cache may all be in use, so only what is free is known to cost nothing.
            return since is null ? figures.WithMargin(figures.InUse).AtMost(claim.Current) : claim.FairShare;
        }

        if (figures.MeasuredAt < since && now - since > NewCurveExpectedWithin)
        {
            return claim.FairShare;
        }

        if (belief.Slowdown.Tolerable is not { } tolerable)
        {
            return ByteSize.Zero;
        }

        // The margin guards against a shrink that goes too far. It is no ground for taking memory from others.
        return figures.WithMargin(tolerable.AtLeast(figures.Floor)).AtMost(claim.Current).AtLeast(tolerable);
    }
}
