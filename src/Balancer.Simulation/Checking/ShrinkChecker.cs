using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>Judges each shrink: its net, its lead, who watches it, and how often it is tried. Sizes in MiB.</summary>
internal sealed class ShrinkChecker(ModelHost host, Func<ModelVm, bool> isSound, NetBook nets)
{
    private const double Block = 2;
    private const double MostLeadSeconds = 3;

    /// <summary>A balloon has no measured speed before it has been sent somewhere.</summary>
    private const double FirstStep = 24;

    private const int RoundsToCallOff = 4;
    private const int MostTries = 4;

    private static readonly TimeSpan TriesWindow = TimeSpan.FromHours(2);

    private readonly Dictionary<ModelVm, Account> _accounts = [];

    public void Check()
    {
        foreach (var vm in host.Vms)
        {
            if (!_accounts.TryGetValue(vm, out var account))
            {
                account = _accounts[vm] = new Account();
            }

            CheckNet(vm, account);
            CheckLead(vm);
            CheckPause(vm, account);
            CheckTries(vm, account);
            account.Decision = vm.Decision;
        }
    }

    private void CheckNet(ModelVm vm, Account account)
    {
        var before = Math.Min(vm.Seen.Actual?.Value.MiB ?? 0, account.Decision?.Target?.MiB ?? vm.Full);
        var isLowered = !host.Pool.Observe && vm.Decision.Send is not null && vm.Decision.Target?.MiB + Block < before;
        if (!isLowered || host.Reserved > 0 || host.Pool.IsAllTheHostHas || !host.Vms.TrueForAll(IsCounted))
        {
            return;
        }

        // A VM that nothing could shrink must be made room for.
        var excess = host.Vms.Sum(other => other.CanResize ? 0 : Math.Max(0, other.Full - nets.FairShares[other]));
        if (vm.Decision.Target?.MiB + Block + excess < nets.SafeSize(vm))
        {
            throw new BrokenPromiseException(
                Promise.NoLoanWithoutANet,
                $"{vm.Name} is taken to {vm.Decision.Target}, and has a net only down to {MiB(nets.SafeSize(vm))}.");
        }
    }

    /// <summary>Without every VM's full size there are no fair shares to go by.</summary>
    private static bool IsCounted(ModelVm vm) => vm.Seen.Actual is not null;

    private void CheckLead(ModelVm vm)
    {
        var allowed = Math.Max(FirstStep, MostLeadSeconds * vm.ShrinkSpeed) + Block;
        if (isSound(vm) && (vm.Seen.Actual?.Value - vm.Decision.Send)?.MiB > allowed)
        {
            throw new BrokenPromiseException(
                Promise.NoShrinkRunsUnwatched,
                $"{vm.Name} has {MiB(vm.Size)}, gives {MiB(vm.ShrinkSpeed)} a second and was sent {vm.Decision.Send}.");
        }
    }

    private void CheckPause(ModelVm vm, Account account)
    {
        // A service that starts paused has no shrink of its own to call off.
        account.IsSteered = isSound(vm) && vm.Seen.AcknowledgedTarget is not null
            && vm.Decision.State is not (VmState.Contested or VmState.Unreachable)
            && (account.IsSteered || !host.Pool.Observe);
        var isUnwatched = host.Pool.Observe && account.IsSteered && vm.LastChange < 0 && !vm.HasTargetOnTheWay;
        account.UnwatchedRounds = isUnwatched ? account.UnwatchedRounds + 1 : 0;
        // Hyper-V cannot call a job off, so there the step that is under way is finished.
        var allowed = host.BackEnd is null ? RoundsToCallOff : MostLeadSeconds / host.Tick.TotalSeconds;
        if (account.UnwatchedRounds > allowed)
        {
            throw new BrokenPromiseException(Promise.NoShrinkRunsUnwatched, $"{vm.Name} shrinks on during a pause.");
        }
    }

    private void CheckTries(ModelVm vm, Account account)
    {
        if (vm.StopsAt != account.StopsAt || vm.Seen.AcknowledgedTarget is null || vm.Size == vm.Full)
        {
            account.StopsAt = vm.StopsAt;
            account.Tries.Clear();
        }

        if (vm.StopsAt > 0 && vm.Decision.State == VmState.Stuck && account.Decision?.State == VmState.Shrinking)
        {
            account.Tries.Add(host.Now);
        }

        if (account.Tries.Count > MostTries && host.Now - account.Tries[^(MostTries + 1)] < TriesWindow)
        {
            throw new BrokenPromiseException(
                Promise.StoppedBalloonIsLeftAlone, $"{vm.Name} was pressed at {MiB(vm.StopsAt)} once too often.");
        }
    }

    private sealed class Account
    {
        public VmDecision? Decision { get; set; }

        public bool IsSteered { get; set; }

        public int UnwatchedRounds { get; set; }

        public double StopsAt { get; set; }

        public List<TimeSpan> Tries { get; } = [];
    }
}
