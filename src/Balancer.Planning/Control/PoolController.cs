using Balancer.Curves.Reports;
using Balancer.Curves.Sizes;
using Balancer.Planning.Moves;
using Balancer.Planning.Plans;
using Balancer.Planning.Reservations;

namespace Balancer.Planning.Control;

/// <summary>Makes every decision for one pool. Not safe for use by two threads at once.</summary>
internal sealed class PoolController
{
    private readonly Allowance _allowance = new();
    private readonly DiskPace _diskPace = new();
    private readonly MeasureSchedule _measuring = new();
    private readonly ReservationBook _reservations = new();
    private Dictionary<string, ManagedVm> _vms = [];

    /// <param name="now">Monotonic time, from any origin.</param>
    public Round Step(TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> vms)
    {
        var (known, released) = Observe(now, pool, vms);
        var stock = TakeStock(now, pool, vms, known);
        var verdicts = _reservations.Step(now, pool.Reservations, stock);
        var shared = pool.Size.Beyond(_reservations.Reserved);
        OpenAllowance(shared, known, released, hasUnseen: stock.Unseen.Count > 0);
        _allowance.IsShortOnlyOfReservations = stock.Unheld >= _reservations.Granted;
        SetFairShares(shared, known);
        var claims = GatherClaims(now, pool, known);

        // Nobody is squeezed past its guarantee for a VM whose figures are likely to arrive in a moment.
        var budget = _allowance.Budget;
        if (known.Any(vm => vm.AwaitsFirstFigures(now)))
        {
            budget = budget.AtLeast(claims.Total(Protected));
        }

        var plan = Planner.Plan(claims, budget);
        if (!pool.Observe)
        {
            SafeMoves.Apply(now, known, plan, _allowance, _diskPace);
        }

        var measure = IsTimeToMeasure(now, known);
        var price = new MarginalPrice(plan);
        var decisions = known.Zip(plan, (vm, allotment) => Decide(now, vm, allotment, pool.Observe, measure, price));
        var round = Summarise(pool.Size, vms, known, claims, decisions.ToDictionary(decision => decision.Name));
        return round with { Reservations = verdicts, Stock = stock, Claims = claims };
    }

    private static ByteSize Protected(Claim claim) =>
        claim.Guarantee.AtLeast(claim.BootHold).AtMost(claim.Current).AtLeast(claim.Least);

    /// <returns>The VMs whose size has been seen, and by how much their accounts have fallen.</returns>
    private (List<ManagedVm> Known, ByteSize Released) Observe(
        TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> observations)
    {
        var known = new List<ManagedVm>(observations.Count);
        var released = ByteSize.Zero;
        foreach (var observation in observations.Select(WithoutAbsurdSizes))
        {
            if (!_vms.TryGetValue(observation.Name, out var vm))
            {
                if (observation.Actual is not { } found)
                {
                    continue;
                }

                vm = new ManagedVm(now, observation, found);
            }

            var heldBefore = vm.Balloon.Held;
            vm.Observe(now, observation, pool.Observe);
            released += vm.Doubt > ByteSize.Zero ? ByteSize.Zero : heldBefore.Beyond(vm.Balloon.Held);
            known.Add(vm);
        }

        _vms = known.ToDictionary(vm => vm.Name);
        return (known, released);
    }

    private Stock TakeStock(
        TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> observations, List<ManagedVm> known)
    {
        var unseen = observations.Select(vm => vm.Name).Where(name => !_vms.ContainsKey(name));
        return new Stock(pool.Size, known.ConvertAll(vm => Holding.Of(now, vm, pool.Observe)), [.. unseen])
        {
            IsListed = pool.IsListed,
            AwaitsFigures = known.Exists(vm => vm.IsBeingTakenOver || (vm.CanMove && vm.AwaitsFirstFigures(now))),
        };
    }

    private void OpenAllowance(ByteSize shared, List<ManagedVm> known, ByteSize released, bool hasUnseen)
    {
        // A VM that was never seen may hold anything. One that is being taken over will have answered in a moment.
        var doubt = hasUnseen ? shared : known.Total(vm => vm.IsBeingTakenOver ? ByteSize.Zero : vm.Doubt);
        _allowance.Open(shared, known.Total(vm => vm.Balloon.Held), released, doubt);
        if (known.Any(vm => vm.IsBeingTakenOver))
        {
            _allowance.Withhold();
        }
    }

    private static VmObservation WithoutAbsurdSizes(VmObservation vm) => vm with
    {
        Actual = IsVmSize(vm.Actual?.Value) ? vm.Actual : null,
        FullSize = IsVmSize(vm.FullSize) ? vm.FullSize : null,
    };

    private static bool IsVmSize(ByteSize? size) => size > ByteSize.Zero && size.Value.IsPlausible();

    private static void SetFairShares(ByteSize pool, List<ManagedVm> vms)
    {
        if (vms.Total(vm => vm.Limits.Uncontended) <= pool)
        {
            vms.ForEach(vm => vm.Limits = vm.Limits.WhenAllFit());
        }

        foreach (var (vm, share) in vms.Zip(FairShares.Divide(pool, [.. vms.Select(vm => vm.Limits)])))
        {
            vm.FairShare = share;
        }
    }

    private static Claim[] GatherClaims(TimeSpan now, PoolSettings pool, List<ManagedVm> vms)
    {
        var shortVms = vms.Count(vm => vm.IsShort);
        vms.ForEach(vm => vm.Loan.Observe(now, vm, isAnotherShort: shortVms > (vm.IsShort ? 1 : 0)));
        vms.ForEach(vm => vm.Slowdown.Observe(now, vm, pool.MaxSlowdown));
        return [.. vms.Select(vm => Claims.Of(now, vm))];
    }

    private bool IsTimeToMeasure(TimeSpan now, List<ManagedVm> vms)
    {
        var hungry = vms.Where(vm => vm.Hunger.Since is not null || vm.IsShort).ToList();
        var wanting = hungry.FindAll(vm => vm.IsShort && vm.Balloon.Target < vm.Limits.Max);
        return _measuring.IsDue(
            now,
            [.. hungry.Select(vm => vm.Name)],
            isWanted: wanting.Count > 0 || _allowance.IsOverdrawn,
            isUrgent: wanting.Exists(vm => !vm.Hunger.IsSlight) || _allowance.IsOverdrawn);
    }

    private static VmDecision Decide(
        TimeSpan now, ManagedVm vm, Allotment allotment, bool onlyObserve, bool measure, MarginalPrice price)
    {
        var figures = vm.Guest.Figures;
        var couldDonate = !vm.IsShort && allotment.Claim.Least < vm.Balloon.Size;
        var hasOutdatedCurve = vm.IsShort && !(figures?.MeasuredAt >= vm.Hunger.Since);
        var nextSize = vm.Balloon.Target.AtMost(vm.Notice.TargetAt(now) ?? vm.Balloon.Target);
        return new VmDecision(vm.Name, vm.StateAt(now))
        {
            Send = onlyObserve ? null : vm.TakeSend(now),
            Target = onlyObserve ? allotment.Goal : vm.Balloon.Target,
            Reason = onlyObserve ? Reasons.ForObserver(vm, allotment) : vm.Reason,
            FairShare = vm.FairShare,
            Floor = figures?.Floor,
            Limits = vm.Limits,
            MeasureNow = measure && figures is { FromAgent: true } && (couldDonate || hasOutdatedCurve),
            Terms = figures?.Elastic is null || onlyObserve
                ? null
                : new HostTerms(price.For(allotment), vm.Balloon.Actual.Beyond(nextSize)),
        };
    }

    private Round Summarise(
        ByteSize pool,
        IReadOnlyList<VmObservation> observations,
        List<ManagedVm> known,
        Claim[] claims,
        Dictionary<string, VmDecision> decided)
    {
        var committed = known.Total(vm => vm.Balloon.Held);
        var ungranted = pool.Beyond(_reservations.Granted);
        var warnings = Warnings.OfPool(ungranted, committed, known, claims).ToList();
        var decisions = new List<VmDecision>(observations.Count);
        foreach (var name in observations.Select(observation => observation.Name))
        {
            if (decided.TryGetValue(name, out var decision))
            {
                decisions.Add(decision);
                warnings.AddRange(Warnings.OfVm(_vms[name], decision.State));
            }
            else
            {
                decisions.Add(new VmDecision(name, VmState.Unreachable) { Reason = "Its size has not been seen." });
                warnings.Add(Warnings.OfUnseen(name));
            }
        }

        return new Round(decisions, pool, committed, warnings)
        {
            Reserved = _reservations.Reserved,
            Overdraft = committed.Beyond(ungranted),
        };
    }
}
