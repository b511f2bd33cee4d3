using Balancer.Planning.Control;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Faults;

/// <summary>One seeded run. The same seed and tick give the same run, and a longer one begins the same way.</summary>
/// <param name="Length">The time in which the service makes rounds. Clock jumps and downtime come on top.</param>
internal sealed record FaultRun(int Seed, TimeSpan Length)
{
    public TimeSpan Tick { get; init; } = ModelHost.DefaultTick;

    public Func<Controller> StartController { get; init; } = () => new PoolController().Step;

    public IBackEnd? BackEnd { get; init; }

    public FaultResult Run()
    {
        var host = new ModelHost(0)
        {
            Tick = Tick,
            StartController = StartController,
            BackEnd = BackEnd,
            KeepsHistory = false,
        };
        var story = new Story();
        var mayhem = new Mayhem(host, new Random(Seed), story);
        var checkers = new Checkers(host, mayhem.IsSound);
        var rounds = 0L;
        try
        {
            for (; rounds < Length.Ticks / Tick.Ticks; rounds++)
            {
                var eventsBefore = story.Events;
                mayhem.Act();
                if (story.Events > eventsBefore || !host.Vms.TrueForAll(mayhem.IsSound))
                {
                    checkers.NoteDisturbance();
                }

                Step(host, story);
                checkers.Check();
            }

            return new FaultResult(Seed, rounds, story, Broken: null);
        }
        catch (BrokenPromiseException broken)
        {
            host.Vms.ForEach(vm => story.AddMove(host.Now, vm.Name, Describe(vm)));
            return new FaultResult(Seed, rounds, story, broken);
        }
    }

    private static void Step(ModelHost host, Story story)
    {
        var before = host.Vms.ConvertAll(vm => vm.Decision.Move);
        try
        {
            host.Step();
        }
        finally
        {
            for (var index = 0; index < before.Count; index++)
            {
                var decision = host.Vms[index].Decision;
                if (decision.Move != before[index])
                {
                    story.AddMove(host.Now, decision.Name, decision.Move?.Reason ?? decision.Reason);
                }
            }
        }
    }

    private static string Describe(ModelVm vm) =>
        $"ends as {vm.Decision.State} with {vm.Size:0} of {vm.Full:0} MiB; its hypervisor's target is {vm.Target:0}, "
        + $"the controller's is {vm.Decision.Target?.MiB:0}, and it may come to hold {vm.Exposure:0}"
        + $"; its fair share is {vm.Decision.FairShare?.MiB:0}, and it may lend down to {vm.Decision.Lending?.Lowest}";
}
