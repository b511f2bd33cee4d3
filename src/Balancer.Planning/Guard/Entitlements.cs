using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>Works out what the promises give each VM, in their order: floors, nets, the pool, the boot hold.</summary>
internal static class Entitlements
{
    /// <summary>A donor is counted on for what it can give in this time. Others are asked for the rest.</summary>
    public static readonly TimeSpan Soon = TimeSpan.FromSeconds(1);

    /// <summary>The fixed split of what reservations leave, with the limits that go with it.</summary>
    public static (VmLimits[] Limits, ByteSize[] Shares) Split(ByteSize shared, IReadOnlyList<VmStanding> vms)
    {
        var allFit = vms.Total(Uncontended) <= shared;
        VmLimits[] limits = [.. vms.Select(vm => allFit ? vm.Limits.WhenAllFit() : vm.Limits)];
        return (limits, FairShares.Divide(shared, limits));

        static ByteSize Uncontended(VmStanding vm) =>
            vm.Footprint.CostOf(vm.Limits.Uncontended).AtLeast(vm.IsOutOfReach ? vm.Footprint.Counted : default);
    }

    /// <summary>The bounds of one VM on its own.</summary>
    public static VmBounds Of(VmStanding vm, VmLimits limits, ByteSize share, LoanTerms loan, bool keepsLoan)
    {
        if (!vm.CanMove)
        {
            return new VmBounds(vm, limits, share, Least: vm.Footprint.Size, Most: vm.Footprint.Size);
        }

        var (size, figures, lending) = (vm.Balloon.Size, vm.Figures, loan.Lending);
        var least = WithoutNet(vm, limits).AtLeast(lending.Lowest.Beyond(loan.Waived).AtMost(size));
        var most = vm.HasFailedToGrow || keepsLoan ? limits.Max.AtMost(size) : limits.Max;
        var needs = figures?.Floor.AtLeast(figures.BurstNeed) ?? ByteSize.Zero;
        var owed = vm.AwaitsAgent && lending.Limit != LendingLimit.OomKill ? ByteSize.Zero : loan.CalledInBelow;
        return new VmBounds(vm, limits, share, least, most.AtLeast(least))
        {
            Safe = needs.AtMost(share).AtLeast(limits.Min),
            Owed = owed.Beyond(loan.Waived),
            IsWithoutNet = vm.Balloon.Target < owed * (1 - SafeMoves.PressingDeadband) - BalloonLedger.Tolerance,
            Lending = vm.Need is { } need
                ? lending with { Withheld = lending.Lowest.Beyond(need).RoundedDown() }
                : null,
        };
    }

    /// <summary>What cannot be taken from it even when nets give way.</summary>
    public static ByteSize WithoutNet(VmStanding vm, VmLimits limits) => vm switch
    {
        { CanMove: false } => vm.Footprint.Size,
        { Figures: { } figures, IsStuck: false } =>
            figures.Floor.AtLeast(limits.Min).AtLeast(vm.StopsAt).AtMost(vm.Balloon.Size),
        _ => vm.Balloon.Size,
    };

    /// <summary>Serves what is due, as far as the budget goes.</summary>
    public static VmBounds[] Ration(VmBounds[] vms, ByteSize budget, bool awaitsFigures)
    {
        // Nobody's boot hold is cut short for a VM whose figures are likely to arrive in a moment.
        var held = awaitsFigures ? vms.Total(vm => Cost(vm, vm.BootHold.AtLeast(vm.Least))) : ByteSize.Zero;
        var sizes = new Rationing(vms.Select(vm => Cost(vm, vm.Least)), budget.AtLeast(held));
        var motives = Array.ConvertAll(vms, vm => vm.Least > vm.Vm.Balloon.Target ? Motive.Safety : Motive.Headroom);
        Serve(vm => vm.Safe, Motive.Safety);
        Serve(vm => vm.BootHold, Motive.BootHold);
        Serve(vm => vm.Owed, Motive.Net);
        vms = RepaidByBorrowers(vms, sizes, budget);
        Serve(vm => vm.Kept, Motive.FairShare);
        return [.. vms.Select((vm, index) => vm with { Due = Due(vm, sizes[index]), Motive = motives[index] })];

        void Serve(Func<VmBounds, ByteSize> level, Motive motive) => sizes.Serve(
            index => Cost(vms[index], level(vms[index]).AtMost(vms[index].Most)),
            index => motives[index] =
                sizes[index] > Cost(vms[index], vms[index].Vm.Balloon.Target) && motive < motives[index]
                    ? motive
                    : motives[index]);
    }

    /// <summary>
    /// An account calls in only what borrowers can repay. If it took from other lenders, theirs would take it back.
    /// </summary>
    private static VmBounds[] RepaidByBorrowers(VmBounds[] vms, Rationing served, ByteSize budget)
    {
        if (Array.TrueForAll(vms, vm => vm.Kept <= vm.Vm.Balloon.Target))
        {
            return vms;
        }

        var own = vms.Select((vm, index) => served[index].AtLeast(Cost(vm, vm.Vm.Balloon.Target.AtMost(vm.FairShare))));
        var sizes = new Rationing(own, budget);
        sizes.Serve(index => Cost(vms[index], vms[index].Kept));
        return
        [
            .. vms.Select((vm, index) => sizes[index] >= Cost(vm, vm.Kept)
                ? vm
                : vm with { Kept = vm.Vm.Footprint.SizeFor(sizes[index]).RoundedDown() }),
        ];
    }

    private static ByteSize Cost(VmBounds vm, ByteSize size) => vm.Vm.Footprint.CostOf(size);

    private static ByteSize Due(VmBounds vm, ByteSize cost)
    {
        var claimed = vm.Least.AtLeast(vm.Safe.AtLeast(vm.BootHold).AtLeast(vm.Owed).AtLeast(vm.Kept).AtMost(vm.Most));
        return cost >= Cost(vm, claimed) ? claimed : vm.Vm.Footprint.SizeFor(cost).RoundedDown().AtLeast(vm.Least);
    }
}
