using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>
/// Takes VMs below their nets, by no more than it must, in the three cases that allow it: for a reservation, for a
/// VM that no balancer could shrink, and when the host has no such memory to give. Any other overdraft stands.
/// </summary>
internal static class NetWaiver
{
    /// <summary>
    /// Reservations lower every fair share. What that would take from VMs that use it comes from idle ones instead.
    /// </summary>
    /// <returns>By how much each VM may go below its net for that.</returns>
    public static ByteSize[] ForBusyVms(
        ByteSize pool, IReadOnlyList<VmStanding> vms, IReadOnlyList<ByteSize> shares, IReadOnlyList<Lending> nets)
    {
        var unreserved = Entitlements.Split(pool, vms).Shares;
        var needs = vms.Select(vm => vm.CanMove ? vm.Need : null).ToList();
        var lost = needs.Select((need, vm) => need?.AtMost(unreserved[vm]).Beyond(shares[vm]) ?? ByteSize.Zero);
        var waived = new Rationing(vms.Select(_ => ByteSize.Zero), lost.Total(size => size));
        waived.Serve(vm => nets[vm].BarredFor is null ? nets[vm].Lowest.Beyond(needs[vm] ?? shares[vm]) : default);
        return [.. vms.Select((_, vm) => waived[vm].RoundedDown())];
    }

    public static VmBounds[] Apply(VmBounds[] vms, PoolTerms pool, bool isHostShort)
    {
        var (shared, reserved, isReserving) = (pool.Shared, pool.Reserved, pool.Reserved > pool.Granted);
        var lacking = vms.Total(vm => Cost(vm, vm.Least)).Beyond(shared);
        var outOfReach = vms.Total(vm => vm.Vm.IsOutOfReach ? vm.Vm.Footprint.Counted.Beyond(vm.FairShare) : default);
        var waived = isHostShort ? lacking : lacking.AtMost(Unspent(vms, outOfReach + reserved));
        vms = Lower(vms, waived, _ => ByteSize.Zero);

        // A reservation ends no boot hold, and does not wait for a slow donor while a quick one rests.
        var stays = vms.Total(vm => Cost(vm, Stays(vm, Entitlements.Soon).AtLeast(vm.Least)));
        var amount = stays.Beyond(shared).AtMost(reserved).AtMost(Unspent(vms, outOfReach + reserved));
        return Lower(vms, amount, vm => Stays(vm, 2 * Entitlements.Soon));

        ByteSize Stays(VmBounds vm, TimeSpan time) =>
            vm.BootHold.AtLeast(isReserving ? vm.Vm.LeftAfter(time) : default);
    }

    private static ByteSize Cost(VmBounds vm, ByteSize size) => vm.Vm.Footprint.CostOf(size);

    /// <summary>What is left of an allowance, after all by which VMs are below their nets already.</summary>
    private static ByteSize Unspent(VmBounds[] vms, ByteSize allowance) =>
        allowance.Beyond(vms.Total(vm => vm.Lending?.Lowest.Beyond(vm.Least) ?? ByteSize.Zero));

    private static VmBounds[] Lower(VmBounds[] vms, ByteSize amount, Func<VmBounds, ByteSize> stays)
    {
        if (amount == ByteSize.Zero)
        {
            return vms;
        }

        var lowest = Array.ConvertAll(vms, vm => Entitlements.WithoutNet(vm.Vm, vm.Limits).AtLeast(stays(vm)));
        var waived = new Rationing(vms.Select(_ => ByteSize.Zero), amount);
        waived.Serve(index => Cost(vms[index], vms[index].Least).Beyond(lowest[index]));
        return [.. vms.Select(Lowered)];

        VmBounds Lowered(VmBounds vm, int index) => vm with
        {
            Least = waived[index] > ByteSize.Zero
                ? (Cost(vm, vm.Least) - waived[index]).RoundedDown().AtLeast(lowest[index])
                : vm.Least,
            Owed = ByteSize.Zero,
        };
    }
}
