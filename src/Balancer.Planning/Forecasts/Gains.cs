using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Plans;

namespace Balancer.Planning.Forecasts;

/// <summary>What the curves say that another division of the pool would bring.</summary>
internal static class Gains
{
    /// <summary>The weighted geometric mean of the speed-ups that lifting the limit on slowdown would give.</summary>
    public static double OfLiftingTheLimit(Round round)
    {
        var budget = round.Pool.Beyond(round.Reserved);
        var unlimited = round.Claims.Select(
            claim => claim.Outlook?.Curve is null ? claim : claim with { Guarantee = ByteSize.Zero });
        var plans = Planner.Plan(round.Claims, budget).Zip(Planner.Plan([.. unlimited], budget));
        var (gain, weight) = (0.0, 0.0);
        foreach (var (limited, free) in plans)
        {
            if (limited.Claim is { Outlook: { Curve: not null } outlook } claim)
            {
                gain += claim.Weight * Math.Log(outlook.TimeAt(limited.Goal) / outlook.TimeAt(free.Goal));
                weight += claim.Weight;
            }
        }

        return gain > 0 ? Math.Exp(gain / weight) : 1;
    }
}
