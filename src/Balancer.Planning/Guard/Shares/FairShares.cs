using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Shares;

/// <summary>The fixed split: in proportion to shares times full size, within each VM's minimum and maximum.</summary>
internal static class FairShares
{
    /// <summary>Enough to exhaust a double's precision.</summary>
    private const int Halvings = 64;

    /// <summary>They add up to at most the pool, unless the minimums alone exceed it.</summary>
    public static ByteSize[] Divide(ByteSize pool, IReadOnlyList<VmLimits> vms)
    {
        if (vms.Total(vm => vm.Max) <= pool)
        {
            return [.. vms.Select(vm => vm.Max)];
        }

        // The total rises with the memory given for each unit of weight, so that rate is found by bisection.
        var (fits, tooHigh) = (0.0, vms.Max(vm => vm.Max.Bytes / Weight(vm)));
        for (var halving = 0; halving < Halvings; halving++)
        {
            var rate = (fits + tooHigh) / 2;
            (fits, tooHigh) = TotalAt(rate, vms) <= pool ? (rate, tooHigh) : (fits, rate);
        }

        return [.. vms.Select(vm => ShareAt(fits, vm))];
    }

    // A plain loop, because it runs for every halving in every round.
    private static ByteSize TotalAt(double rate, IReadOnlyList<VmLimits> vms)
    {
        var total = ByteSize.Zero;
        for (var index = 0; index < vms.Count; index++)
        {
            total += ShareAt(rate, vms[index]);
        }

        return total;
    }

    private static double Weight(VmLimits vm) => (double)vm.Shares * vm.Full.Bytes;

    private static ByteSize ShareAt(double rate, VmLimits vm) =>
        new ByteSize((long)(rate * Weight(vm))).RoundedDown().AtLeast(vm.Min).AtMost(vm.Max);
}
