using Balancer.Core.Observations;
using Balancer.Planning.Control;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

internal delegate Round Controller(TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> vms);

/// <summary>
/// Runs the real controller against model VMs on a fake clock. A round that does something unsafe throws
/// <see cref="BrokenPromiseException"/>.
/// </summary>
internal sealed class ModelHost(double poolMiB, params ModelVm[] vms)
{
    /// <summary>The service's own.</summary>
    public static readonly TimeSpan DefaultTick = TimeSpan.FromMilliseconds(200);

    private readonly PoolChecker _poolChecker = new();
    private Controller? _controller;

    public TimeSpan Tick { get; init; } = DefaultTick;

    /// <summary>Called at the first round, and at the first after each restart.</summary>
    public Func<Controller> StartController { get; init; } = () => new PoolController().Step;

    public IBackEnd? BackEnd { get; init; }

    public bool KeepsHistory { get; init; } = true;

    public PoolSettings Pool { get; set; } = new(MiB(poolMiB));

    public List<ModelVm> Vms { get; } = [.. vms];

    public TimeSpan Now { get; private set; }

    public Round Round { get; private set; } = new([], MiB(poolMiB), default, []);

    /// <summary>What the reservations that are pending or granted ask for.</summary>
    public double Reserved => Pool.Reservations
        .Sum(request => Round.Reservations.GetValueOrDefault(request.Id) is { IsActive: false } ? 0 : request.Size.MiB);

    public double Exposure => Vms.Sum(vm => vm.Exposure);

    /// <summary>Kills the service. The next round is a new one's first.</summary>
    public void Restart()
    {
        _controller = null;
        BackEnd?.Restart();
        Vms.ForEach(vm => vm.LoseService());
    }

    /// <summary>Time passes in which nothing runs, as when the host is suspended.</summary>
    public void JumpClock(TimeSpan jump) => Now += jump;

    /// <summary>The guests run on while the service makes no round.</summary>
    public void RunUnattended(double seconds)
    {
        var end = Now + TimeSpan.FromSeconds(seconds);
        while (Now < end)
        {
            RunGuests();
        }
    }

    public void Run(double seconds) => RunUntil(() => false, seconds);

    /// <returns>Whether the condition came true in time.</returns>
    public bool RunUntil(Func<bool> condition, double seconds)
    {
        var end = Now + TimeSpan.FromSeconds(seconds);
        while (Now < end && !condition())
        {
            Step();
        }

        return condition();
    }

    public void Step()
    {
        RunGuests();
        _poolChecker.BeforeRound(Vms, Pool);
        _controller ??= StartController();
        Round = _controller(Now, Pool, Vms.ConvertAll(vm => BackEnd?.Observe(Now, vm) ?? vm.Seen));
        for (var index = 0; index < Vms.Count; index++)
        {
            var (vm, decision) = (Vms[index], Round.Vms[index]);
            vm.Apply(Now, decision, BackEnd is null ? decision.Send : BackEnd.Relay(Now, vm, decision.Send));
            if (KeepsHistory)
            {
                vm.History.Add((Now, decision));
            }
        }

        Vms.ForEach(vm => TargetChecker.Check(Now, vm));
        _poolChecker.AfterRound(Vms, Pool, Round.Committed.MiB, Round.Reserved.MiB);
    }

    private void RunGuests()
    {
        Now += Tick;
        foreach (var vm in Vms)
        {
            vm.Run(Now, Tick.TotalSeconds);
        }
    }
}
