using Balancer.Core.Sizes;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Shares;
using Balancer.Planning.Plans.Optimising;

namespace Balancer.Planning.Plans;

/// <summary>Divides the pool. Claims are served rank by rank, and the rank at which memory runs out in part.</summary>
internal sealed class Planner
{
    /// <summary>The share of the pool that is kept unassigned if nobody needs it, to serve a burst at once.</summary>
    private const double BurstReserve = 0.02;

    private readonly IReadOnlyList<Claim> _claims;
    private readonly Rationing _sizes;
    private readonly Motive[] _motives;

    private Planner(IReadOnlyList<Claim> claims, ByteSize budget)
    {
        _claims = claims;
        _sizes = new Rationing(claims.Select(claim => claim.Least), budget);
        _motives = [.. claims.Select(_ => Motive.Headroom)];
    }

    /// <summary>The goals add up to at most the budget, unless what cannot be taken already exceeds it.</summary>
    public static Allotment[] Plan(IReadOnlyList<Claim> claims, ByteSize budget)
    {
        var planner = new Planner(claims, budget);
        planner.Serve(claim => claim.Guarantee, Motive.FairShare);
        planner.ServeCurves();
        planner.Serve(claim => claim.Comfort, Motive.Margin);
        planner.ChooseDonors(budget);
        planner.KeepReserve(budget);
        planner.Serve(claim => claim.FairShare, Motive.Headroom);
        planner.Serve(claim => claim.Current, Motive.Headroom);
        planner.Serve(claim => claim.Most, Motive.Headroom);
        return [.. claims.Select((_, vm) => planner.AllotmentOf(vm))];
    }

    private void Serve(Func<Claim, ByteSize> level, Motive motive) =>
        _sizes.Serve(vm => level(_claims[vm]).AtMost(_claims[vm].Most), vm => NoteMotive(vm, motive));

    /// <summary>Says whose idle memory goes last. Speed matters only while a VM or the pool waits.</summary>
    private void ChooseDonors(ByteSize budget)
    {
        var isAwaited = Enumerable.Range(0, _claims.Count).Total(HeldOrWaitedFor) > budget;
        Serve(claim => isAwaited ? claim.OutOfTime : ByteSize.Zero, Motive.Headroom);
        Serve(claim => claim.Unprotected, Motive.Headroom);
        Serve(claim => isAwaited ? claim.Lagging : ByteSize.Zero, Motive.Headroom);
    }

    private void KeepReserve(ByteSize budget)
    {
        if (_claims.Total(claim => claim.Most) > budget)
        {
            _sizes.SetAside(budget * BurstReserve);
        }
    }

    private ByteSize HeldOrWaitedFor(int vm)
    {
        var held = _claims[vm].Actual.AtLeast(_claims[vm].Least.AtMost(_claims[vm].Current));
        var isPressing = _motives[vm] <= Motive.Gain || _claims[vm].Least > held;
        return isPressing && _sizes[vm] > held * (1 + SafeMoves.PressingDeadband) ? _sizes[vm] : held;
    }

    private void ServeCurves()
    {
        var choices = Optimiser.Choose([.. _claims.Select((claim, vm) => Menu.For(claim, _sizes[vm]))], _sizes.Left);
        for (var vm = 0; vm < choices.Length; vm++)
        {
            var upToKnee = choices[vm].Cost.AtMost(_claims[vm].Knee.RoundedUp().Beyond(_sizes[vm]));
            Give(vm, upToKnee, Motive.Gain);
            Give(vm, choices[vm].Cost - upToKnee, Motive.Margin);
        }
    }

    private void Give(int vm, ByteSize amount, Motive motive)
    {
        if (_sizes.Give(vm, amount))
        {
            NoteMotive(vm, motive);
        }
    }

    private void NoteMotive(int vm, Motive motive)
    {
        if (_sizes[vm] > _claims[vm].Current && motive < _motives[vm])
        {
            _motives[vm] = motive;
        }
    }

    private Allotment AllotmentOf(int vm)
    {
        var (claim, size) = (_claims[vm], _sizes[vm]);
        var isExact = size == claim.Current || size == claim.Most;
        var goal = isExact ? size : size.RoundedDown().AtLeast(claim.Least);
        return new Allotment(claim, goal, _motives[vm]);
    }
}
