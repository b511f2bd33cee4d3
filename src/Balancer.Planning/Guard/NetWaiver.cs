using Balancer.Curves.Sizes;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>
/// Takes VMs below their nets, by no more than it must, in the three cases that allow it: for a reservation, for a
/// VM that no balancer could shrink, and when the host has no such memory to give. Any other overdraft stands.
/// </summary>
internal static class NetWaiver
{
    /// <param name="shared">The pool less <paramref name="reserved"/>.</param>
    /// <param name="isReserving">Whether a reservation is still being met.</param>
    public static VmBounds[] Apply(
        VmBounds[] vms, ByteSize shared, ByteSize reserved, bool isReserving, bool isHostShort)
    {
        var lacking = vms.Total(vm => Cost(vm, vm.Least)).Beyond(shared);
        var outOfReach = vms.Total(vm => vm.Vm.IsOutOfReach ? vm.Vm.Footprint.Counted.Beyond(vm.FairShare) : default);
        vms = Lower(vms, isHostShort ? lacking : lacking.AtMost(outOfReach + reserved), _ => ByteSize.Zero);

        // A reservation ends no boot hold, and does not wait for a slow donor while a quick one rests.
        var stays = vms.Total(vm => Cost(vm, Stays(vm, Entitlements.Soon).AtLeast(vm.Least)));
        return Lower(vms, stays.Beyond(shared).AtMost(reserved), vm => Stays(vm, 2 * Entitlements.Soon));

        ByteSize Stays(VmBounds vm, TimeSpan time) => vm.BootHold.AtLeast(isReserving ? vm.Vm.LeftAfter(time) : default);
    }

    private static ByteSize Cost(VmBounds vm, ByteSize size) => vm.Vm.Footprint.CostOf(size);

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
