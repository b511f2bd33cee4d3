using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans;

/// <summary>The best bids that a plan left unmet, which are what a further GiB would be worth to the host.</summary>
internal sealed class MarginalPrice(IReadOnlyList<Allotment> plan)
{
    /// <summary>Two, because no VM bids against itself.</summary>
    private readonly Lazy<(Allotment Bidder, double PerGiB)[]> _bids =
        new(() => [.. plan.Select(one => (one, PerGiB: BidOf(one))).OrderByDescending(bid => bid.PerGiB).Take(2)]);

    /// <summary>In the VM's own seconds a second. What is guaranteed to it has no price.</summary>
    public double For(Allotment allotment)
    {
        if (allotment.Claim.Weight <= 0 || allotment.Goal <= allotment.Claim.Guarantee + SizeArithmetic.Grain)
        {
            return 0;
        }

        var rival = _bids.Value.FirstOrDefault(bid => !ReferenceEquals(bid.Bidder, allotment));
        return rival.PerGiB / allotment.Claim.Weight;
    }

    private static double BidOf(Allotment allotment) => Menu.For(allotment.Claim, allotment.Goal)
        .Max(option => option.Cost >= SizeArithmetic.Grain ? option.Value / option.Cost.GiB : 0);
}
