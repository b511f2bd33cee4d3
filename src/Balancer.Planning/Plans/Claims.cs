using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Plans;

/// <summary>Works out what a VM may claim from what is known about it.</summary>
internal static class Claims
{
    /// <summary>How long a host that is running out can wait for the VMs that have a net.</summary>
    private static readonly TimeSpan HostWaits = TimeSpan.FromSeconds(10);

    /// <param name="isHostAtStake">Whether the pool is all that the host has.</param>
    public static Claim Of(VmBounds bounds, Belief belief, bool isHostAtStake)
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
        if (vm.Figures is not { } figures || belief.Outlook is not { } outlook)
        {
            // Nothing shows that it can do with less than its fair share, or what more would buy.
            var isOwedFairShare = belief.IsShort || vm.HasLongHadNoFigures;
            return claim with
            {
                Guarantee = isOwedFairShare ? bounds.FairShare : ByteSize.Zero,
                Comfort = belief.IsShort ? vm.Limits.Max : ByteSize.Zero,
            };
        }

        var expected = figures.WithMargin(belief.NextJob.Need);
        return claim with
        {
            Guarantee = Guarantee(bounds, belief, figures, outlook).AtLeast(expected).AtMost(bounds.FairShare),
            Outlook = belief.Bid,
            Knee = belief.Need.AtLeast(outlook.Hope.To),
            Weight = vm.Limits.Weight,
            Comfort = Comfort(balloon.Target, belief, figures).AtLeast(expected),
        };
    }

    /// <summary>
    /// Lets the VMs of each group have, out of their joint fair share, what the others of it do not need.
    /// </summary>
    public static void ShareWithinGroups(Claim[] claims, IReadOnlyList<VmBounds> vms)
    {
        var grouped = Enumerable.Range(0, claims.Length).Where(vm => vms[vm].Vm.Group is not null);
        foreach (var members in grouped.GroupBy(vm => vms[vm].Vm.Group, (_, members) => members.ToList()))
        {
            var sizes = new Rationing(
                members.Select(vm => claims[vm].Guarantee.AtLeast(claims[vm].Least)),
                members.Total(vm => claims[vm].FairShare));
            sizes.Serve(member => claims[members[member]].Knee.AtMost(claims[members[member]].Most));
            foreach (var (member, vm) in members.Index())
            {
                claims[vm] = claims[vm] with { Guarantee = sizes[member] };
            }
        }
    }

    private static ByteSize Guarantee(VmBounds bounds, Belief belief, GuestFigures figures, Outlook outlook)
    {
        var (share, target) = (bounds.FairShare, bounds.Vm.Balloon.Target);

        // Its cache may all be in use, so only what is free is known to cost nothing.
        var unwatched = figures.IsWatched ? ByteSize.Zero : figures.WithMargin(figures.InUse).AtMost(target);
        if (bounds.MaxSlowdown is not { } limit)
        {
            return unwatched;
        }

        var isOnTrial = belief is { Shortage: { } shortage } && belief.Unexplained > limit
            && (!shortage.IsMeasured || shortage.Explored < share * (1 - GuestFigures.NegligibleFreeShare));

        // It lends less than it takes back for, so that noise in a curve moves nothing.
        var spendable = limit * TimeAccount.SpendableShare;
        var lendsDownTo = outlook.SmallestSafeSizeWithin(spendable, share);
        var owed = outlook.SmallestSizeWithin((spendable + limit) / 2, share);
        var unsure = figures.IsConfident || figures.Curve is null ? ByteSize.Zero : figures.WithMargin(belief.Need);
        return lendsDownTo.AtLeast(unsure).AtLeast(belief.KeptInAPause).AtMost(target)
            .AtLeast(owed)
            .AtLeast(isOnTrial ? belief.Shortage!.Reach.AtLeast(target) : ByteSize.Zero)
            .AtLeast(unwatched);
    }

    private static ByteSize Comfort(ByteSize target, Belief belief, GuestFigures figures)
    {
        var isHopeful = belief.Outlook?.Hope.Height > 0 && belief.Unexplained >= GuestFigures.NoticeableStall;
        var mayUseItsCache = figures.Curve is null && belief.Shortage is not { IsMeasured: true };
        return (figures.Curve is null ? belief.Need : figures.WithMargin(belief.Need))
            .AtLeast(isHopeful ? belief.Shortage!.Appetite : ByteSize.Zero)
            .AtLeast(mayUseItsCache ? figures.WithMargin(figures.InUse).AtMost(target) : ByteSize.Zero);
    }
}
