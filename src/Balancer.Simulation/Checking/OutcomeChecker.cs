using Balancer.Planning.Guard;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>Judges what must come about in time. Each wrong may last a while, and no longer. Sizes in MiB.</summary>
/// <param name="isSound">Whether a VM is free of faults, and so is owed the promises and can help to keep them.</param>
internal sealed class OutcomeChecker(ModelHost host, Func<ModelVm, bool> isSound, NetBook nets)
{
    private const double Block = 2;

    /// <summary>Sizes within this share of each other count as the same, for the smallest moves are not made.</summary>
    private const double Slack = 0.01;

    /// <summary>Every VM may rest this share short of its goal, so that much of the pool may stay lent.</summary>
    private const double SmallestMove = 0.005;

    private const double MostSlowdown = 0.05;

    /// <summary>A host has this much of its pool to spare only if it is beyond any reserve for bursts.</summary>
    private const double SpareShare = 0.05;

    private static readonly TimeSpan ToGrow = TimeSpan.FromSeconds(60);
    private static readonly TimeSpan ToShrink = TimeSpan.FromSeconds(180);
    private static readonly TimeSpan ToSettleAccounts = TimeSpan.FromSeconds(45);
    private static readonly TimeSpan ToForgive = TimeSpan.FromSeconds(330);
    private static readonly TimeSpan ToTryAgain = TimeSpan.FromHours(2) + ToForgive;

    private readonly Dictionary<(Promise, ModelVm?), TimeSpan> _wrongFor = [];
    private Dictionary<ModelVm, double> _fair = [];
    private bool _isWaitingForABalloon;

    public void Check()
    {
        var (pool, exposure) = (nets.Shared, host.Exposure);
        if (_fair != nets.FairShares || host.Pool.Observe)
        {
            _fair = nets.FairShares;
            _wrongFor.Clear();
        }

        _isWaitingForABalloon = host.Vms.Exists(vm => isSound(vm) && vm.LastChange != 0);
        var isHostSound = host.Vms.TrueForAll(IsAble);
        var isOverdrawn = isHostSound && exposure > pool + Block && host.Vms.Exists(CanGoLower);
        if (Outlasts(Promise.OverdraftIsWorkedOff, null, isOverdrawn, ToShrink))
        {
            throw Broken(Promise.OverdraftIsWorkedOff, $"The VMs still hold {MiB(exposure)} of {MiB(pool)}");
        }

        var isAdrift = isHostSound && Math.Abs(host.Round.Committed.MiB - exposure) > Block * host.Vms.Count;
        if (Outlasts(Promise.NoDrift, null, isAdrift, ToSettleAccounts))
        {
            throw Broken(Promise.NoDrift, $"The accounts say {host.Round.Committed} for {MiB(exposure)}");
        }

        var isAllKnown = host.Vms.TrueForAll(IsKnown);
        var unassigned = (pool * (1 - SpareShare)) - host.Vms.Sum(MostItMayHold);

        // Without every VM's full size there are no fair shares to go by.
        var canServe = isAllKnown && !host.Vms.Exists(IsYieldingSlowly);
        var obtainable = canServe ? Math.Max(unassigned, host.Vms.Max(Borrowed)) : 0;
        var allFit = isAllKnown && host.Vms.Sum(vm => vm.Full) <= pool;
        foreach (var vm in host.Vms)
        {
            var trifle = Math.Max(vm.Size * Slack, pool * SmallestMove) + Block;
            CheckVm(vm, canBeServed: obtainable > trifle, allFit);
        }
    }

    private void CheckVm(ModelVm vm, bool canBeServed, bool allFit)
    {
        var isAble = IsAble(vm);
        if (Outlasts(Promise.NoContentionNoSqueeze, vm, allFit && isAble && vm.Size < vm.Full - Block, ToGrow))
        {
            throw Broken(Promise.NoContentionNoSqueeze, $"All fit, yet {vm.Name} has only {MiB(vm.Size)}");
        }

        // More memory is of no use yet to a guest that is still reading its set into what it has.
        var isOwed = isAble && vm.HasAgent && canBeServed && vm.Guest.Room - vm.Guest.Hot < Block
            && vm.Guest.SpeedAt((vm.Size * (1 + Slack)) + Block) < (1 - MostSlowdown) * vm.Guest.SpeedAt(_fair[vm]);
        if (Outlasts(Promise.FairShare, vm, isOwed, ToShrink))
        {
            throw Broken(Promise.FairShare, $"{vm.Name} suffers at {MiB(vm.Size)}, under its {MiB(_fair[vm])}");
        }

        var isExposed = isAble && canBeServed && (vm.Size * (1 + Slack)) + Block + host.Reserved < nets.SafeSize(vm);
        if (Outlasts(Promise.NetIsRestored, vm, isExposed, ToShrink))
        {
            throw Broken(Promise.NetIsRestored, $"{vm.Name} has no net at {MiB(vm.Size)} of {MiB(_fair[vm])}");
        }

        var isStuck = isSound(vm) && vm.Decision.State == VmState.Stuck;
        if (Outlasts(Promise.StoppedBalloonIsLeftAlone, vm, isStuck, ToTryAgain))
        {
            throw Broken(Promise.FaultStatesEnd, $"{vm.Name} is sound, yet its balloon is not tried again");
        }

        var isBlamed = isSound(vm) && host.BackEnd?.IsBusyWith(vm) != true && vm.Decision.State
            is VmState.GrowthFailed or VmState.Unreachable or VmState.NotResizable;
        if (Outlasts(Promise.FaultStatesEnd, vm, isBlamed, ToForgive))
        {
            throw Broken(Promise.FaultStatesEnd, $"{vm.Name} is sound, yet is shown as {vm.Decision.State}");
        }
    }

    /// <summary>Sound, and not in the pause that follows a fault.</summary>
    private bool IsAble(ModelVm vm) =>
        isSound(vm) && vm.Decision.State is not (VmState.Stuck or VmState.GrowthFailed or VmState.Contested);

    private static bool IsKnown(ModelVm vm) => vm.Seen.Actual is not null;

    /// <summary>With no agent, all that is in use counts as floor, so only a guest with one is sure to yield.</summary>
    private bool CanGoLower(ModelVm vm) =>
        vm.HasAgent && vm.Size > (Math.Max(nets.LeastItMustLendTo(vm), vm.Guest.Floor) * (1 + Slack)) + Block;

    /// <summary>As far as the service can tell: while a VM is contested or silent, an older grant may stand.</summary>
    private double MostItMayHold(ModelVm vm) =>
        vm.Seen.AcknowledgedTarget is null
        || vm.Decision.State == VmState.Contested
        || (!isSound(vm) && vm.Decision.State == VmState.Unreachable)
            ? vm.Full
            : vm.Exposure;

    /// <summary>What it holds beyond its fair share and could repay.</summary>
    private double Borrowed(ModelVm vm) =>
        IsAble(vm) && vm.HasAgent && vm.Guest.UptimeAtStart + host.Now > vm.Settings.BootHold
            ? vm.Size - (Math.Max(_fair[vm], vm.Guest.Floor) * (1 + Slack))
            : 0;

    /// <summary>A donor that does make progress is waited for.</summary>
    private bool IsYieldingSlowly(ModelVm vm) =>
        !isSound(vm) && vm.CanResize && vm.ShrinkSpeed > 0 && vm.Size > vm.Target;

    private bool Outlasts(Promise promise, ModelVm? vm, bool isWrong, TimeSpan limit)
    {
        if (!isWrong)
        {
            _wrongFor.Remove((promise, vm));
            return false;
        }

        // A large VM's balloon travels for an hour, so only the time in which every one rests is counted.
        var waited = _isWaitingForABalloon && promise != Promise.FaultStatesEnd ? TimeSpan.Zero : host.Tick;
        return (_wrongFor[(promise, vm)] = _wrongFor.GetValueOrDefault((promise, vm)) + waited) > limit;
    }

    private static BrokenPromiseException Broken(Promise promise, string wrong) =>
        new(promise, $"{wrong}, and the time to put that right is up.");
}
