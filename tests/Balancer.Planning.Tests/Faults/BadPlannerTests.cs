using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Moves;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Faults;

/// <summary>The guard alone, behind a planner that asks for any size at all, as fast as it can be had.</summary>
public class BadPlannerTests
{
    [Fact]
    public void RandomGoals_BreakNoPromiseOfSafety() => Assert.All(Enumerable.Range(1, 20), seed =>
    {
        var random = new Random(seed);
        var host = new ModelHost(1500 + random.Next(2000), [.. "abc".Select(name => Vm($"{name}", random))])
        {
            StartController = () => Behind(random),
        };
        var nets = new NetBook(host);
        var shrinks = new ShrinkChecker(host, _ => true, nets);

        for (var round = 0; round < 600; round++)
        {
            host.Step();
            nets.Update();
            shrinks.Check();
        }

        Assert.InRange(host.Exposure, 0, host.Pool.Size.MiB);
        Assert.All(host.Vms, vm => Assert.InRange(vm.Size, (0.99 * nets.SafeSize(vm)) - 2, vm.Full));
    });

    private static ModelVm Vm(string name, Random random)
    {
        var vm = new ModelVm(name, 1000, 1000, needs: 100 + random.Next(800));
        vm.Guest.SwapFree = random.Next(3) * 150;
        return vm;
    }

    private static Controller Behind(Random random)
    {
        var guard = new PoolGuard();
        return (now, pool, observations) =>
        {
            var vms = guard.Observe(now, observations, onlyObserve: false);
            var bounds = guard.Bound(now, new PoolTerms(pool.Size), vms, vms.ConvertAll(_ => random.Next(2) == 0));
            var goals = vms.ConvertAll(_ => new Goal(MiB(random.Next(-500, 2000)), (Motive)random.Next(7)));
            var decisions = vms.Zip(guard.Carry(now, bounds, goals, onlyObserve: false), Decision);
            return new Round([.. decisions], pool.Size, guard.Committed, []);
        };
    }

    private static VmDecision Decision(VmStanding vm, Command command) =>
        new(vm.Name, command.State)
        {
            Send = command.Send,
            Target = command.Target,
            Move = command.Move,
            Reason = command.Reason,
        };
}
