using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Moves;

namespace Balancer.Planning.Guard;

/// <summary>
/// Keeps the promises, whatever a plan asks for. In each round it observes the VMs, sets the bounds within which a
/// plan may choose, and turns that plan's goals into commands.
/// </summary>
internal sealed class PoolGuard
{
    /// <summary>Rounds are far closer together than this unless the service itself was held up.</summary>
    private static readonly TimeSpan LongestGap = TimeSpan.FromSeconds(3);

    /// <summary>Time for readings and reports to come in again after that.</summary>
    private static readonly TimeSpan CatchesUpWithin = TimeSpan.FromSeconds(2);

    /// <summary>Firmware and a crash kernel keep less than this share of a guest's memory.</summary>
    private const double NotableMissingShare = 0.05;

    private readonly Allowance _allowance = new();
    private readonly SafeMoves _moves;
    private Dictionary<string, GuardedVm> _byName = [];
    private List<GuardedVm> _vms = [];
    private ByteSize _released;
    private TimeSpan? _lastRoundAt;
    private TimeSpan? _resumedAt;

    public PoolGuard() => _moves = new SafeMoves(_allowance);

    /// <summary>For how long the service was held up before this round. Usually zero.</summary>
    public TimeSpan Absence { get; private set; }

    /// <summary>What the VMs count at, with targets that may still land.</summary>
    public ByteSize Committed => _vms.Total(vm => vm.Footprint.Counted);

    /// <summary>What is worth keeping of a VM when the service stops.</summary>
    public (AccountStatement Account, ByteSize HighestFloor) MemoryOf(TimeSpan now, string name) =>
        (_byName[name].Account.Statement(now), _byName[name].Floors.Peak);

    public void Restore(TimeSpan now, string name, AccountStatement account, ByteSize highestFloor)
    {
        _byName[name].Account.Restore(now, account);
        _byName[name].Floors.Restore(highestFloor);
    }

    /// <returns>One for each VM whose size has been seen. The other methods keep this order.</returns>
    public List<VmStanding> Observe(TimeSpan now, IReadOnlyList<VmObservation> observations, bool onlyObserve)
    {
        Absence = now - _lastRoundAt is { } gap && gap > LongestGap ? gap : TimeSpan.Zero;
        (_lastRoundAt, _resumedAt) = (now, Absence > TimeSpan.Zero ? now : _resumedAt);
        (_vms, _released) = (new(observations.Count), ByteSize.Zero);
        var standings = new List<VmStanding>(observations.Count);
        foreach (var observation in observations.Select(WithoutAbsurdSizes))
        {
            if (Find(now, observation) is not { } vm)
            {
                continue;
            }

            var before = vm.Footprint;
            var standing = vm.Observe(now, observation, onlyObserve);
            // A count that falls because the memory went untouched has freed nothing, nor has a shrink of that memory.
            var released = before.Counted.Beyond(standing.Footprint.Size);
            _released += standing.Doubt > ByteSize.Zero ? ByteSize.Zero : released;
            _vms.Add(vm);
            standings.Add(standing);
        }

        _byName = _vms.ToDictionary(vm => vm.Name);
        return standings;
    }

    /// <param name="isShort">For each VM, whether it is believed to be short. It only orders what is allowed.</param>
    public PoolBounds Bound(TimeSpan now, PoolTerms pool, List<VmStanding> vms, IReadOnlyList<bool> isShort)
    {
        OpenAllowance(pool, vms);
        var (limits, shares) = Entitlements.Split(pool.Shared, vms);
        var terms = LoanTerms.Of(pool, vms, shares);
        var shortVms = isShort.Count(one => one);
        var bounds = new VmBounds[vms.Count];
        foreach (var (index, vm) in vms.Index())
        {
            var (loan, share) = (_vms[index].Loan, shares[index]);
            loan.Observe(vm, share, isAnotherShort: shortVms > (isShort[index] ? 1 : 0));
            var own = Entitlements.Of(vm, limits[index], share, terms[index], loan.IsKept);
            var limit = (vm.OwnMaxSlowdown ?? pool.MaxSlowdown) is < 1 and var stated ? stated : default(double?);
            var kept = _vms[index].Keeps(now, vm, share, limit, pool.Day);
            bounds[index] = own with { IsShort = isShort[index], MaxSlowdown = limit, Kept = kept };
        }

        var awaitsFigures = vms.Exists(vm => vm.AwaitsFirstFigures);
        bounds = NetWaiver.Apply(bounds, pool, isHostShort: pool.IsAllTheHostHas && !awaitsFigures);
        bounds = Entitlements.Ration(bounds, _allowance.Budget, awaitsFigures);
        return new PoolBounds(bounds, _allowance.Budget, awaitsFigures) { IsOverdrawn = _allowance.IsOverdrawn };
    }

    public Command[] Carry(TimeSpan now, PoolBounds bounds, IReadOnlyList<Goal> goals, bool onlyObserve)
    {
        var moves = BoundedGoal.Within(_vms, bounds, goals);
        if (!onlyObserve)
        {
            _moves.Apply(now, moves);
        }

        var withheld = bounds.Vms.Total(vm => vm.Lending?.Withheld ?? ByteSize.Zero);
        return Array.ConvertAll(moves, move => CommandFor(now, move, onlyObserve, withheld));
    }

    private static VmObservation WithoutAbsurdSizes(VmObservation vm) => vm with
    {
        Actual = IsVmSize(vm.Actual?.Value) ? vm.Actual : null,
        FullSize = IsVmSize(vm.FullSize) ? vm.FullSize : null,
    };

    private static bool IsVmSize(ByteSize? size) => size > ByteSize.Zero && size.Value.IsPlausible();

    private GuardedVm? Find(TimeSpan now, VmObservation observation)
    {
        if (!_byName.TryGetValue(observation.Name, out var vm))
        {
            return observation.Actual is { } found ? new GuardedVm(now, observation, found) : null;
        }

        if (Absence > TimeSpan.Zero)
        {
            vm.Excuse(Absence);
        }

        return vm;
    }

    private void OpenAllowance(PoolTerms pool, List<VmStanding> vms)
    {
        // A VM that was never seen may hold anything. One that is being taken over will have answered in a moment.
        var doubt = pool.HasUnseenVms ? pool.Shared : vms.Total(vm => vm.IsBeingTakenOver ? ByteSize.Zero : vm.Doubt);
        _allowance.Open(pool.Shared, Committed, _released, doubt);
        _allowance.IsShortOnlyOfReservations = Committed + vms.Total(vm => vm.Doubt) + pool.Granted <= pool.Size;
        if (vms.Exists(vm => vm.IsBeingTakenOver))
        {
            _allowance.Withhold();
        }
    }

    private Command CommandFor(TimeSpan now, BoundedGoal move, bool onlyObserve, ByteSize withheld)
    {
        var (vm, bounds, balloon) = (move.Vm, move.Bounds, move.Balloon);
        var state = vm.StateAt(now, bounds.Vm, bounds.IsShort);
        var isOnlyPlanned = onlyObserve && !vm.Helm.IsCallingOff;
        var reason = state switch
        {
            _ when isOnlyPlanned => Reasons.ForObserver(move),
            VmState.ShortOfMemory when balloon.IsConfirmed && bounds.Vm.Figures is { IsStalling: true } =>
                Reasons.ForShortage(move, withheld - (bounds.Lending?.Withheld ?? ByteSize.Zero)),
            _ => vm.Helm.LastMove.Reason,
        };
        var lent = bounds.FairShare.Beyond(balloon.Actual.AtMost(balloon.Target));
        if (lent > BalloonLedger.Tolerance)
        {
            vm.NoteLoan(bounds.FairShare);
        }

        var isExcused = state == VmState.Unreachable && now - _resumedAt < CatchesUpWithin;
        return new Command(state, isOnlyPlanned ? move.Goal.Size : balloon.Target, reason)
        {
            Send = vm.Helm.TakeSend(now),
            Move = vm.Helm.LastMove,
            Account = vm.Account.Statement(now),
            SecondsLost = vm.Account.Lost,
            Notice = balloon.Actual.Beyond(balloon.Target.AtMost(vm.Notice.TargetAt(now) ?? balloon.Target)),
            Lent = lent > BalloonLedger.Tolerance ? lent : ByteSize.Zero,
            MissingInGuest = vm.Missing > bounds.Limits.Full * NotableMissingShare ? vm.Missing : null,
            Event = vm.Event,
            Warnings = [.. Warnings.OfVm(move, isExcused ? null : state, onlyObserve)],
        };
    }
}
