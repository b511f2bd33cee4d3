using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using CsCheck;

namespace Balancer.Planning.Tests;

public class FairSharesTests
{
    [Fact]
    public void Divide_WithinTheLimits_FollowsSharesTimesFullSize()
    {
        VmLimits[] vms = [Limits(1000, shares: 1000), Limits(1000, shares: 2000), Limits(2000, shares: 1000)];

        Assert.Equal([MiB(400), MiB(800), MiB(800)], FairShares.Divide(MiB(2000), vms));
    }

    [Fact]
    public void Divide_WhereLimitsBind_SpreadsTheRestOverTheOthers()
    {
        VmLimits[] vms = [Limits(1000, shares: 1), Limits(1000, shares: 100_000), Limits(1000, shares: 1000)];

        Assert.Equal([MiB(250), MiB(1000), MiB(750)], FairShares.Divide(MiB(2000), vms));
    }

    [Fact]
    public void Divide_AnyPoolThatHoldsTheMinimums_IsUsedToAMiBForEachVm()
    {
        var vm = Gen.Select(Gen.Int[64, 500_000], Gen.Int[1, 100_000])
            .Select((quarter, shares) => Limits(4 * quarter, shares));
        Seeded.Check(Gen.Select(vm.Array[1, 20], Gen.Int[25, 100]), 300, host =>
        {
            var (vms, percent) = host;
            var pool = vms.Total(limits => limits.Full) * (percent / 100.0);

            var shares = FairShares.Divide(pool, vms);

            Assert.All(vms, (limits, index) => Assert.InRange(shares[index].MiB, limits.Min.MiB, limits.Max.MiB));
            Assert.InRange(shares.Total(share => share).MiB, pool.MiB - vms.Length, pool.MiB);
        });
    }

    private static VmLimits Limits(int full, int shares) => VmLimits.From(new() { Shares = shares }, MiB(full));
}
