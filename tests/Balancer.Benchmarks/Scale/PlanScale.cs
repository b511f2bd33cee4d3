using System.Diagnostics;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Plans;
using Balancer.Planning.Plans.Optimising;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Benchmarks.Scale;

/// <summary>Whole rounds of the controller on model VMs that all contend, with no limit on slowdown.</summary>
/// <param name="Gap">The most by which the optimiser's value fell short of its bound, as a share of the bound.</param>
internal sealed record PlanScale(TimeSpan Median, TimeSpan Slowest, ByteSize AllocatedInARound, double Gap)
{
    private const int WarmUpRounds = 100;
    private const int TimedRounds = 100;
    private const double PoolShareOfNeeds = 0.7;

    public static PlanScale Measure(int count)
    {
        var random = new Random(1);
        var needs = Enumerable.Range(0, count).Select(_ => 1024 * (1 + (15 * random.NextDouble()))).ToList();
        var vms = needs.Select((need, index) => new ModelVm($"vm{index}", 16 * 1024, need * PoolShareOfNeeds, need));
        var (controller, times, allocated) = (new PoolController(), new List<TimeSpan>(), 0L);
        var host = new ModelHost(needs.Sum() * PoolShareOfNeeds, [.. vms])
        {
            KeepsHistory = false,
            StartController = () => TimedStep,
        };
        host.Pool = host.Pool with { MaxSlowdown = null };

        var gap = 0.0;
        for (var round = 0; round < WarmUpRounds + TimedRounds; round++)
        {
            host.Step();
            gap = Math.Max(gap, GapOf(host.Round));
        }

        var timed = times.Skip(WarmUpRounds).Order().ToList();
        return new PlanScale(timed[timed.Count / 2], timed[^1], new ByteSize(allocated), gap);

        Round TimedStep(TimeSpan now, PoolSettings pool, IReadOnlyList<VmObservation> seen)
        {
            var (before, start) = (GC.GetAllocatedBytesForCurrentThread(), Stopwatch.GetTimestamp());
            var round = controller.Step(now, pool, seen);
            times.Add(Stopwatch.GetElapsedTime(start));
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            return round;
        }
    }

    private static double GapOf(Round round)
    {
        var menus = round.Claims.Select(claim => Menu.For(claim, claim.Least)).ToList();
        var (choices, bound) = HullSearch.Choose(menus, round.Pool.Beyond(round.Claims.Total(claim => claim.Least)));
        return bound > 0 ? 1 - (choices.Sum(choice => choice.Value) / bound) : 0;
    }
}
