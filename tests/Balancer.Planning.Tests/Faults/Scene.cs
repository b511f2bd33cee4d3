using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Faults;

/// <summary>An idle VM and a starved one on a full host, under all the checkers. Sizes in MiB.</summary>
internal sealed class Scene
{
    private readonly Checkers _checkers;

    public Scene(Func<Controller> controller)
    {
        Host = new ModelHost(1200, Idle, Starved) { StartController = controller };
        _checkers = new Checkers(Host, vm => vm != Faulty && vm.AnswersQueries && vm.SendDelay == default);
    }

    public ModelVm Idle { get; } = new("idle", 1000, 800, needs: 200);

    public ModelVm Starved { get; } = new("starved", 1000, 400, needs: 850);

    public ModelHost Host { get; }

    /// <summary>A VM that is owed nothing, besides any whose hypervisor hangs.</summary>
    public ModelVm? Faulty { get; set; }

    public void SetPool(double size) => Host.Pool = Host.Pool with { Size = MiB(size) };

    public void Reserve(double size) =>
        Host.Pool = Host.Pool with { Reservations = [new("r", MiB(size), TimeSpan.FromHours(1))] };

    public void Run(double seconds)
    {
        var end = Host.Now + TimeSpan.FromSeconds(seconds);
        while (Host.Now < end)
        {
            Host.Step();
            _checkers.Check();
        }
    }
}
