using Balancer.Curves.Sizes;
using Balancer.Planning.Optimising;

namespace Balancer.Planning.Plans;

/// <summary>Divides the pool. Claims are served rank by rank, and the rank at which memory runs out in part.</summary>
internal sealed class Planner
{
    /// <summary>The share of the pool that is kept unassigned if nobody needs it, to serve a burst at once.</summary>
    private const double BurstReserve = 0.02;

    private readonly IReadOnlyList<Claim> _claims;
    private readonly ByteSize[] _sizes;
    private readonly ByteSize[] _gaps;
    private readonly Motive[] _motives;
    private ByteSize _left;

    private Planner(IReadOnlyList<Claim> claims, ByteSize budget)
    {
        _claims = claims;
        _sizes = [.. claims.Select(claim => claim.Least)];
        _gaps = new ByteSize[claims.Count];
        _motives = [.. claims.Select(claim => claim.Least > claim.Current ? Motive.Safety : Motive.Headroom)];
        _left = budget.Beyond(claims.Total(claim => claim.Least));
    }

    /// <summary>The goals add up to at most the budget, unless what cannot be taken already exceeds it.</summary>
    public static Allotment[] Plan(IReadOnlyList<Claim> claims, ByteSize budget)
    {
        var planner = new Planner(claims, budget);
        planner.Serve(claim => claim.Safe, Motive.Safety);
        planner.Serve(claim => claim.BootHold, Motive.BootHold);
        planner.Serve(claim => claim.Guarantee, Motive.FairShare);
        planner.Serve(claim => claim.Hold, Motive.Hold);
        planner.ServeCurves();
        planner.Serve(claim => claim.KneeWithMargin, Motive.Margin);
        planner.Serve(claim => claim.IsThrashing ? claim.Appetite : ByteSize.Zero, Motive.Stall);
        planner.Serve(claim => claim.Appetite, Motive.Stall);
        planner.Serve(claim => claim.RecentNeed, Motive.Headroom);
        planner.KeepReserve(budget);
        planner.Serve(claim => claim.FairShare, Motive.Headroom);
        planner.Serve(claim => claim.Current, Motive.Headroom);
        planner.Serve(claim => claim.Most, Motive.Headroom);
        return [.. claims.Select((_, vm) => planner.AllotmentOf(vm))];
    }

    private void Serve(Func<Claim, ByteSize> level, Motive motive)
    {
        var (wanted, available) = (ByteSize.Zero, _left);
        for (var vm = 0; vm < _gaps.Length; vm++)
        {
            _gaps[vm] = level(_claims[vm]).AtMost(_claims[vm].Most).Beyond(_sizes[vm]);
            wanted += _gaps[vm];
        }

        for (var vm = 0; vm < _gaps.Length; vm++)
        {
            Give(vm, wanted <= available ? _gaps[vm] : _gaps[vm] * (available / wanted), motive);
        }
    }

    private void ServeCurves()
    {
        var choices = Optimiser.Choose([.. _claims.Select((claim, vm) => Menu.For(claim, _sizes[vm]))], _left);
        for (var vm = 0; vm < choices.Length; vm++)
        {
            var upToKnee = choices[vm].Cost.AtMost(_claims[vm].Knee.RoundedUp().Beyond(_sizes[vm]));
            Give(vm, upToKnee, Motive.Gain);
            Give(vm, choices[vm].Cost - upToKnee, Motive.Margin);
        }
    }

    private void KeepReserve(ByteSize budget)
    {
        if (_claims.Total(claim => claim.Most) > budget)
        {
            _left = _left.Beyond(budget * BurstReserve);
        }
    }

    private void Give(int vm, ByteSize amount, Motive motive)
    {
        amount = amount.AtMost(_left);
        _left -= amount;
        _sizes[vm] += amount;
        if (amount > ByteSize.Zero && _sizes[vm] > _claims[vm].Current && motive < _motives[vm])
        {
            _motives[vm] = motive;
        }
    }

    private Allotment AllotmentOf(int vm)
    {
        var (claim, size) = (_claims[vm], _sizes[vm]);
        var isExact = size == claim.Current || size == claim.Most;
        var goal = isExact ? size : size.RoundedDown().AtLeast(claim.Safe.AtMost(size));
        return new Allotment(claim, goal, _motives[vm]);
    }
}
