using Balancer.Planning.Guard;
using Balancer.Planning.Reservations;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>Judges the moments at which a reservation is granted or fails. Sizes in MiB.</summary>
internal sealed class ReservationChecker(ModelHost host, Func<ModelVm, bool> isSound)
{
    /// <summary>Each VM's size is known only to this.</summary>
    private const double Block = 2;

    /// <summary>A reservation that fits with this much to spare could surely have been met.</summary>
    private const double Slack = 1.05;

    /// <summary>Counted in rounds, so that a stall of the service is not in it.</summary>
    private static readonly TimeSpan Lately = TimeSpan.FromSeconds(5);

    private (string Id, ReservationVerdict Verdict)? _last;
    private TimeSpan _sinceProgress;
    private TimeSpan _sinceTrouble;

    public void Check()
    {
        var isTroubled = host.Pool.Observe || !host.Vms.All(isSound);
        _sinceTrouble = isTroubled ? TimeSpan.Zero : _sinceTrouble + host.Tick;
        if (host.Pool.Reservations is not [var request]
            || !host.Round.Reservations.TryGetValue(request.Id, out var now))
        {
            return;
        }

        var before = _last?.Id == request.Id ? _last.Value.Verdict : null;
        _sinceProgress = before is null ? Lately : _sinceProgress + host.Tick;
        _sinceProgress = now.Freed > before?.Freed ? TimeSpan.Zero : _sinceProgress;
        _last = (request.Id, now);
        if (now.Stage == ReservationStage.Granted && before?.Stage != now.Stage)
        {
            CheckGrant(request);
        }
        else if (now.Stage == ReservationStage.Failed && _sinceProgress < Lately && _sinceTrouble > 3 * Lately)
        {
            CheckFailure(request, now);
        }
    }

    /// <summary>A guest with no agent, or one that boots or is stuck, is not sure to give anything.</summary>
    private double Keeps(ModelVm vm) =>
        vm.HasAgent && vm.Guest.UptimeAtStart + host.Now > 2 * vm.Settings.BootHold
        && host.Round.Stock.Holdings.All(held => held.Name != vm.Name || held.Hindrance != Hindrance.Stuck)
        && vm.Decision.State != VmState.Contested
            ? Math.Max(vm.Min, vm.Guest.Floor)
            : vm.Full;

    private void CheckGrant(ReservationRequest request)
    {
        var held = host.Vms.Sum(vm => Known(vm) - Block);
        if (held + request.Size.MiB > host.Pool.Size.MiB)
        {
            throw new BrokenPromiseException(
                Promise.ReservationIsFree, $"{request.Size} was granted beside {MiB(held)} in {host.Pool.Size}.");
        }
    }

    /// <summary>
    /// What a VM took by itself counts once a reading has shown it. So does a grant of an earlier run, to a service
    /// that started paused and so may not replace it.
    /// </summary>
    private double Known(ModelVm vm)
    {
        var seen = Math.Min(vm.Size, vm.Seen.Actual?.Value.MiB ?? vm.Size);
        return host.Pool.Observe && vm.Seen.AcknowledgedTarget is null ? seen : Math.Max(seen, vm.Commanded);
    }

    private void CheckFailure(ReservationRequest request, ReservationVerdict verdict)
    {
        if ((host.Vms.Sum(Keeps) + request.Size.MiB) * Slack < host.Pool.Size.MiB)
        {
            throw new BrokenPromiseException(
                Promise.AdvancingReservationLasts, $"A reservation failed as it advanced: {verdict.Reason}");
        }
    }
}
