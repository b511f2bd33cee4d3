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
    /// <summary>A measurement takes about two seconds, and is not disturbed.</summary>
    private static readonly TimeSpan MeasurementsApart = TimeSpan.FromSeconds(3);

    private readonly PoolGuard _guard = new();
    private readonly ReservationBook _reservations = new();
    private Dictionary<string, Belief> _beliefs = [];
    private TimeSpan? _overdrawnSince;

    /// <param name="now">Monotonic time, from any origin.</param>
    public Round Step(TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> observations)
    {
        var vms = _guard.Observe(now, observations, pool.Observe);
        var beliefs = Believe(now, pool, vms);
        var stock = TakeStock(pool, observations, vms);
        var verdicts = _reservations.Step(now, pool.Reservations, stock, _guard.Absence);

        var terms = new PoolTerms(pool.Size)
        {
            Reserved = _reservations.Reserved,
            Granted = _reservations.Granted,
            MaxSlowdown = pool.MaxSlowdown,
            Day = pool.Day,
            HasUnseenVms = stock.Unseen.Count > 0,
            IsAllTheHostHas = pool.IsAllTheHostHas,
            Backstop = pool.Backstop,
        };
        var bounds = _guard.Bound(now, terms, vms, beliefs.ConvertAll(belief => belief.IsShort));
        var plan = Plan(pool, bounds, beliefs);
        var goals = plan.Select((allotment, vm) => Goals.Of(bounds.Vms[vm], beliefs[vm], allotment));
        var commands = _guard.Carry(now, bounds, [.. goals], pool.Observe);

        var decided = Decide(now, pool, bounds, beliefs, plan, commands);
        var ungranted = pool.Size.Beyond(_reservations.Granted);
        List<string> warnings =
        [
            .. Warnings.OfPool(ungranted, _guard.Committed, bounds.Vms, pool.Observe),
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

    /// <summary>What is worth keeping of each VM when the service stops, by its name.</summary>
    public Dictionary<string, VmMemory> Remember(TimeSpan now) => _beliefs.ToDictionary(vm => vm.Key, vm =>
    {
        var (account, highestFloor) = _guard.MemoryOf(now, vm.Key);
        return new VmMemory(account, highestFloor, vm.Value.Calibration.Record, vm.Value.NextJob.Days.Peaks);
    });

    private static Allotment[] Plan(PoolSettings pool, PoolBounds bounds, List<Belief> beliefs)
    {
        var claims = new Claim[beliefs.Count];
        foreach (var (index, vm) in bounds.Vms.Index())
        {
            claims[index] = Claims.Of(vm, beliefs[index], pool.IsAllTheHostHas).AtCost(vm.Vm.Footprint);
        }

        Claims.ShareWithinGroups(claims, bounds.Vms);

        // Nobody is squeezed past its guarantee for a VM whose figures are likely to arrive in a moment.
        var guaranteed = claims.Total(claim => claim.Guarantee.AtMost(claim.Current).AtLeast(claim.Least));
        return Planner.Plan(claims, bounds.AwaitsFigures ? bounds.Budget.AtLeast(guaranteed) : bounds.Budget);
    }

    private static VmDecision Unseen(string name) =>
        new(name, VmState.Unreachable) { Reason = "Its size has not been seen." };

    private List<Belief> Believe(TimeSpan now, PoolSettings pool, List<VmStanding> vms)
    {
        _beliefs = vms.ToDictionary(
            vm => vm.Name, vm => _beliefs.GetValueOrDefault(vm.Name) ?? Meet(now, pool, vm.Name));
        var days = (pool.Clock ?? now) / pool.Day;
        var slowestDonor = vms.Select(vm => vm.Speed).DefaultIfEmpty().Min().AtLeast(SizeArithmetic.Grain);
        foreach (var vm in vms)
        {
            _beliefs[vm.Name].Observe(now, days, vm);
            _beliefs[vm.Name].NextJob.Observe(days, pool.Day, vm, slowestDonor);
        }

        return vms.ConvertAll(vm => _beliefs[vm.Name]);
    }

    private Belief Meet(TimeSpan now, PoolSettings pool, string name)
    {
        var belief = new Belief();
        if (pool.Recall(name) is { } memory)
        {
            _guard.Restore(now, name, memory.Account, memory.HighestFloor);
            belief.Calibration.Record = memory.TrackRecord;
            belief.NextJob.Days.Restore(memory.Peaks);
        }

        return belief;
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
        var waitsSince = LatestWait(now, bounds, beliefs);
        var price = new MarginalPrice(plan);
        var decisions = new Dictionary<string, VmDecision>(commands.Length);
        foreach (var (index, command) in commands.Index())
        {
            var (own, belief) = (bounds.Vms[index], beliefs[index]);
            var (vm, figures) = (own.Vm, own.Vm.Figures);
            var couldDonate = !belief.IsShort && own.Least < vm.Balloon.Size;
            var matters = couldDonate || (belief.IsShort && belief.Shortage is { IsMeasured: false });
            decisions[vm.Name] = new VmDecision(vm.Name, command.State)
            {
                Send = command.Send,
                Target = command.Target,
                Reason = command.Reason,
                Move = command.Move,
                Outlook = belief.Outlook,
                TrackRecord = belief.Calibration.Record,
                Account = command.Account,
                SecondsLost = command.SecondsLost,
                Stall = figures?.Stall ?? vm.Disk?.Stall,
                FairShare = own.FairShare,
                Floor = figures?.Floor,
                Limits = own.Limits,
                Lending = own.Lending,
                Lent = command.Lent,
                MissingInGuest = command.MissingInGuest,
                Event = command.Event,
                MeasureNow = matters && figures is { FromAgent: true } && AskToMeasure(now, waitsSince, belief),
                WarmUpNow = belief.NextJob.IsTimeToWarmUp && !pool.Observe,
                Terms = figures?.Elastic is null || pool.Observe
                    ? null
                    : new HostTerms(price.For(plan[index]), command.Notice),
            };
        }

        return decisions;
    }

    /// <summary>When the latest wait for memory began. Null if nobody waits.</summary>
    private TimeSpan? LatestWait(TimeSpan now, PoolBounds bounds, List<Belief> beliefs)
    {
        _overdrawnSince = bounds.IsOverdrawn ? _overdrawnSince ?? now : null;
        return bounds.Vms.Zip(beliefs)
            .Where(vm => vm.Second.IsShort && vm.First.Vm.Balloon.Target < vm.First.Limits.Max)
            .Select(vm => vm.Second.Shortage?.Since)
            .Append(_overdrawnSince)
            .Max();
    }

    /// <summary>
    /// A working set may have shrunk while tracking slept. But measuring costs the guest time, so it is asked only
    /// while somebody waits, and again whenever that wait has doubled.
    /// </summary>
    private static bool AskToMeasure(TimeSpan now, TimeSpan? waitsSince, Belief belief)
    {
        var isDue = waitsSince is { } since
            && !(now - belief.AskedAt < MeasurementsApart || belief.AskedAt - since > now - belief.AskedAt);
        belief.AskedAt = isDue ? now : belief.AskedAt;
        return isDue;
    }
}
