using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Guard;
using Balancer.Planning.Plans;
using Balancer.Planning.Reservations;

namespace Balancer.Planning.Control;

/// <summary>Makes every decision for one pool. Not safe for use by two threads at once.</summary>
internal sealed class PoolController
{
    private readonly PoolGuard _guard = new();
    private readonly MeasureSchedule _measuring = new();
    private readonly ReservationBook _reservations = new();
    private Dictionary<string, Belief> _beliefs = [];

    /// <param name="now">Monotonic time, from any origin.</param>
    public Round Step(TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> observations)
    {
        var vms = _guard.Observe(now, observations, pool.Observe);
        var beliefs = Believe(now, vms);
        var stock = TakeStock(pool, observations, vms);
        var verdicts = _reservations.Step(now, pool.Reservations, stock, _guard.Absence);

        var terms = new PoolTerms(pool.Size)
        {
            Reserved = _reservations.Reserved,
            Granted = _reservations.Granted,
            HasUnseenVms = stock.Unseen.Count > 0,
            IsAllTheHostHas = pool.IsAllTheHostHas,
            Backstop = pool.Backstop,
        };
        var bounds = _guard.Bound(terms, vms, beliefs.ConvertAll(belief => belief.IsShort));
        var plan = Plan(now, pool, bounds, beliefs);
        var goals = plan.Select((allotment, vm) => Goals.Of(bounds.Vms[vm], beliefs[vm], allotment));
        var commands = _guard.Carry(now, bounds, [.. goals], pool.Observe);

        var decided = Decide(now, pool, bounds, beliefs, plan, commands);
        var ungranted = pool.Size.Beyond(_reservations.Granted);
        List<string> warnings =
        [
            .. Warnings.OfPool(ungranted, _guard.Committed, bounds.Vms),
            .. commands.SelectMany(command => command.Warnings),
            .. stock.Unseen.Select(Warnings.OfUnseen),
        ];
        var decisions = observations.Select(vm => decided.GetValueOrDefault(vm.Name) ?? Unseen(vm.Name));
        return new Round([.. decisions], pool.Size, _guard.Committed, warnings)
        {
            Reserved = _reservations.Reserved,
            Backstop = pool.Backstop,
            Overdraft = _guard.Committed.Beyond(ungranted),
            Reservations = verdicts,
            Stock = stock,
            Bounds = bounds.Vms,
            Claims = Array.ConvertAll(plan, allotment => allotment.Claim),
        };
    }

    private static Allotment[] Plan(TimeSpan now, PoolSettings pool, PoolBounds bounds, List<Belief> beliefs)
    {
        var claims = new Claim[beliefs.Count];
        foreach (var (index, vm) in bounds.Vms.Index())
        {
            var (belief, curve) = (beliefs[index], vm.Vm.Figures?.Curve);
            belief.Slowdown.Observe(now, curve, vm.Vm.Balloon.Target, vm.FairShare, pool.MaxSlowdown);
            claims[index] = Claims.Of(now, vm, belief, pool.IsAllTheHostHas).AtCost(vm.Vm.Footprint);
        }

        // Nobody is squeezed past its guarantee for a VM whose figures are likely to arrive in a moment.
        var guaranteed = claims.Total(claim => claim.Guarantee.AtMost(claim.Current).AtLeast(claim.Least));
        return Planner.Plan(claims, bounds.AwaitsFigures ? bounds.Budget.AtLeast(guaranteed) : bounds.Budget);
    }

    private static VmDecision Unseen(string name) =>
        new(name, VmState.Unreachable) { Reason = "Its size has not been seen." };

    private List<Belief> Believe(TimeSpan now, List<VmStanding> vms)
    {
        _beliefs = vms.ToDictionary(vm => vm.Name, vm => _beliefs.GetValueOrDefault(vm.Name) ?? new Belief());
        vms.ForEach(vm => _beliefs[vm.Name].Observe(now, vm));
        return vms.ConvertAll(vm => _beliefs[vm.Name]);
    }

    private Stock TakeStock(PoolSettings pool, IReadOnlyList<VmObservation> observations, List<VmStanding> vms)
    {
        var unseen = observations.Select(vm => vm.Name).Where(name => !_beliefs.ContainsKey(name));
        return new Stock(pool.Size, vms.ConvertAll(vm => Holding.Of(vm, pool.Observe)), [.. unseen])
        {
            IsListed = pool.IsListed,
            AwaitsFigures = vms.Exists(vm => vm.IsBeingTakenOver || (vm.CanMove && vm.AwaitsFirstFigures)),
        };
    }

    private Dictionary<string, VmDecision> Decide(
        TimeSpan now, PoolSettings pool, PoolBounds bounds, List<Belief> beliefs, Allotment[] plan, Command[] commands)
    {
        var measure = IsTimeToMeasure(now, bounds, beliefs);
        var price = new MarginalPrice(plan);
        var decisions = new Dictionary<string, VmDecision>(commands.Length);
        foreach (var (index, command) in commands.Index())
        {
            var (own, belief) = (bounds.Vms[index], beliefs[index]);
            var (vm, figures) = (own.Vm, own.Vm.Figures);
            if (command.IsTraded && figures is not null)
            {
                belief.Trade.NoteShrink(now, figures, vm.Balloon.Target, vm.Knee);
            }

            var couldDonate = !belief.IsShort && own.Least < vm.Balloon.Size;
            var hasOutdatedCurve = belief.IsShort && !(figures?.MeasuredAt >= belief.Hunger.Since);
            decisions[vm.Name] = new VmDecision(vm.Name, command.State)
            {
                Send = command.Send,
                Target = command.Target,
                Reason = command.Reason,
                FairShare = own.FairShare,
                Floor = figures?.Floor,
                Limits = own.Limits,
                Lending = own.Lending,
                Lent = command.Lent,
                MissingInGuest = command.MissingInGuest,
                Event = command.Event,
                MeasureNow = measure && figures is { FromAgent: true } && (couldDonate || hasOutdatedCurve),
                Terms = figures?.Elastic is null || pool.Observe
                    ? null
                    : new HostTerms(price.For(plan[index]), command.Notice),
            };
        }

        return decisions;
    }

    private bool IsTimeToMeasure(TimeSpan now, PoolBounds bounds, List<Belief> beliefs)
    {
        var hungry = bounds.Vms.Zip(beliefs, (vm, belief) => (vm.Vm, belief.Hunger, belief.IsShort))
            .Where(one => one.Hunger.Since is not null || one.IsShort)
            .ToList();
        var wanting = hungry.FindAll(one => one.IsShort && one.Vm.Balloon.Target < one.Vm.Limits.Max);
        return _measuring.IsDue(
            now,
            [.. hungry.Select(one => one.Vm.Name)],
            isWanted: wanting.Count > 0 || bounds.IsOverdrawn,
            isUrgent: wanting.Exists(one => !one.Hunger.IsSlight) || bounds.IsOverdrawn);
    }
}
