using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>Steers one balloon: takes it over, sees that it obeys, and leaves no shrink running behind it.</summary>
internal sealed class Helm(Timed<ByteSize> found)
{
    /// <summary>A step that follows a longer rest is a decision of its own.</summary>
    private static readonly TimeSpan StepsApart = TimeSpan.FromSeconds(10);

    private readonly DriftWatch _drift = new();
    private VmObservation _vm = new("");
    private TimeSpan? _steppedAt;
    private bool _isTakenOver;
    private bool _isLeftAlone;
    private bool _mayHaveInheritedTarget = true;

    public BalloonLedger Balloon { get; } = new(found);

    public BalloonSpeed Speed { get; } = new();

    public ProgressWatch Progress { get; } = new();

    /// <summary>Whether it is left alone, but for a call-off or a last target that is not yet answered.</summary>
    public bool IsCallingOff { get; private set; }

    /// <summary>The decision that last changed the target.</summary>
    public Move LastMove { get; private set; } = new(found.Value, found.Value, $"Found at {found.Value}.");

    /// <summary>Whether it may be given a new target.</summary>
    public bool CanMove { get; private set; }

    /// <summary>Whether a target from an earlier run of the service may still be moving it.</summary>
    public bool IsBeingTakenOver { get; private set; }

    /// <summary>True until a target of this run is known to have replaced any such target.</summary>
    public bool MayHaveInheritedTarget => _mayHaveInheritedTarget && !_isLeftAlone && !_vm.TakesAdvice;

    public bool IsContested(TimeSpan now) => _drift.IsContested(now);

    public void Read(VmObservation vm)
    {
        _vm = vm;
        _steppedAt = _steppedAt is not null && (Balloon.IsShrinking || Balloon.IsGrowing) ? Balloon.ReadAt : _steppedAt;
        Balloon.Observe(vm.Actual, vm.AcknowledgedTarget);
        Speed.Observe(Balloon.Actual, Balloon.ReadAt, Balloon.IsInflating && vm.CanResize, Balloon.Waypoint);
        // A hypervisor that only takes advice watches the guest itself, so all the way is one step.
        Speed.Block = vm.TakesAdvice ? Balloon.Actual : vm.Block;
    }

    public void ExcuseSilence()
    {
        Balloon.ExcuseSilence();
        Progress.Suspend();
    }

    /// <summary>Takes a step towards a goal. It is a new decision unless it carries the last one on.</summary>
    /// <param name="isStated">Whether the goal is a limit that the owner set, and no drifting estimate.</param>
    public void Step(TimeSpan now, ByteSize target, ByteSize goal, bool isStated, Func<string> reason)
    {
        var carriesOn = now - _steppedAt < StepsApart
            && LastMove.Covers(Balloon.Target, target)
            && (!isStated || goal == LastMove.To);
        LastMove = carriesOn ? LastMove : new Move(Balloon.Target, goal, reason());
        _steppedAt = now;
        Balloon.Set(now, target, Speed);
    }

    /// <returns>Whether the guest has run out of memory and taken some from its balloon by itself.</returns>
    public bool Watch(TimeSpan now, BootSign boot, VmLimits limits, bool onlyObserve, bool mayBeFull)
    {
        NoteBoot(now, boot);
        _isLeftAlone = onlyObserve || _vm.Settings.OptsOut;
        var responds = _vm.CanResize && Balloon.IsReachable(now);
        var ranOut = false;
        if (responds && !_isLeftAlone && !_vm.TakesAdvice)
        {
            ranOut = WatchDrift(now, mayBeFull);
        }
        else
        {
            _drift.Suspend();
        }

        CanMove = responds && !IsContested(now) && !_vm.Settings.OptsOut;
        Yield(now);
        IsBeingTakenOver &= CanMove && !Balloon.IsConfirmed;
        Steer(now, limits);
        _mayHaveInheritedTarget = !_isTakenOver || (_mayHaveInheritedTarget && !Balloon.IsConfirmed);
        return ranOut;
    }

    /// <summary>No plan moves this VM, yet its last target would be sent again, or obeyed when it resumes.</summary>
    /// <param name="least">Null if no size is known to be safe.</param>
    public void CallOffUnsafeShrink(TimeSpan now, ByteSize? least)
    {
        var isSafe = _vm.CanResize && Balloon.Target >= least;
        if (!CanMove && !_isLeftAlone && Balloon.IsShrinking && !isSafe)
        {
            Stop(now, $"Set back to {Balloon.Actual}: {Balloon.Target} is no longer known to be safe.");
        }
    }

    /// <summary>What to tell the hypervisor in this round, if anything.</summary>
    public ByteSize? TakeSend(TimeSpan now)
    {
        if (!_vm.CanResize || (_isLeftAlone && !IsCallingOff))
        {
            return null;
        }

        if (_isTakenOver)
        {
            Balloon.Advance(now, Speed, mayGoOn: CanMove);
        }

        return Balloon.TakeSend(now) ?? (_vm.TakesAdvice ? Balloon.TakeReminder(now) : null);
    }

    private void Stop(TimeSpan now, string reason)
    {
        (LastMove, _steppedAt) = (new Move(Balloon.Target, Balloon.Actual, reason), null);
        Balloon.Set(now, Balloon.Actual, Speed);
    }

    private void NoteBoot(TimeSpan now, BootSign boot)
    {
        if (boot == BootSign.EmptiedByARival)
        {
            _drift.NoteRival(now);
        }
        else if (boot != BootSign.None)
        {
            _drift.Suspend();
            Progress.Forget();
        }

        if (boot == BootSign.Emptied)
        {
            // The hypervisor still has the old target, and the new driver would inflate to it in mid-boot.
            Stop(now, $"Back at its full size of {Balloon.Actual}, as after a reboot.");
        }
    }

    /// <summary>A guest that deflates its own balloon has no rival: it was squeezed too far.</summary>
    private bool WatchDrift(TimeSpan now, bool mayBeFull)
    {
        if (!_drift.HasDrifted(now, Balloon))
        {
            return false;
        }

        if (_vm.DeflatesOnOom && Balloon.Actual > Balloon.Target && mayBeFull)
        {
            Stop(now, $"Set to {Balloon.Actual}: it ran out of memory and took that much by itself.");
            return true;
        }

        _drift.NoteRival(now);
        return false;
    }

    /// <summary>Lets go of a balloon that a rival steers, or that the operator wants left alone.</summary>
    private void Yield(TimeSpan now)
    {
        var isContested = IsContested(now);
        if (isContested && Balloon.Target != Balloon.Actual)
        {
            var reason = $"Something else moved it from {Balloon.Target} to {Balloon.Actual}, so it is left alone.";
            (LastMove, _steppedAt) = (new Move(Balloon.Target, Balloon.Actual, reason), null);
        }

        Balloon.NoteContest(isContested);
        var wasSteered = _isLeftAlone && _isTakenOver && !isContested && !_vm.TakesAdvice;
        if (wasSteered && Balloon.IsShrinking)
        {
            Stop(now, $"Set back to {Balloon.Actual}: nobody would watch the rest of its shrink.");
        }

        IsCallingOff = wasSteered && !Balloon.IsConfirmed;
        // A grant from before it was left alone counts until it has been taken.
        if ((_isLeftAlone && !IsCallingOff && !(_isTakenOver && Balloon.IsGrowing)) || isContested)
        {
            Balloon.Follow();
            _isTakenOver &= !_isLeftAlone;
        }
    }

    private void Steer(TimeSpan now, VmLimits limits)
    {
        if (!CanMove || _isLeftAlone)
        {
            Progress.Suspend();
        }
        else if (!_isTakenOver)
        {
            TakeOver(now, limits);
        }
        else if (!_vm.TakesAdvice && Progress.Observe(now, Balloon))
        {
            Stop(now, $"Set back to {Balloon.Actual}: its balloon did not go on to {Balloon.Target}.");
        }
    }

    /// <summary>
    /// An inflated balloon may still be on its way to a target that an earlier run of the service sent. So may one
    /// that a reboot emptied during a pause.
    /// </summary>
    private void TakeOver(TimeSpan now, VmLimits limits)
    {
        _isTakenOver = true;
        if (Balloon.Size < limits.Ceiling || _vm.AcknowledgedTarget?.Value < limits.Ceiling || _vm.TakesAdvice)
        {
            IsBeingTakenOver = true;
            Stop(now, $"Found at {Balloon.Actual}.");
        }
    }
}
