using Balancer.Core.Sizes;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Peers;

/// <summary>The smallest pool in which a policy keeps nearly all the speed that unlimited memory would give.</summary>
internal static class MemorySaving
{
    public const string ScenarioName = "sixteen-guests";

    private const double SpeedKept = 0.95;
    private const double Target = 0.35;

    /// <summary>The search ends within this share of the VMs' full sizes.</summary>
    private const double Precision = 0.0125;

    public static Measure Of(Scenario scenario, int seeds, CancellationToken cancellation)
    {
        var (fixedPool, own, best) = (Needed(Policies.Fixed), Needed(Policies.Vmbal), Needed(Policies.Clairvoyant));
        var saving = 1 - (own / fixedPool);
        return new Measure(
            $"Memory for {SpeedKept:0%} of full speed, against fixed sizes", $"{Target:0%} less",
            $"{saving:0%} less ({own.MiB:0} against {fixedPool.MiB:0} MiB; clairvoyant {best.MiB:0})",
            saving >= Target);

        ByteSize Needed(string policy) => SmallestPool(scenario, policy, seeds, cancellation);
    }

    public static ByteSize SmallestPool(Scenario scenario, string policy, int seeds, CancellationToken cancellation)
    {
        Console.Error.WriteLine($"Finding the pool that {scenario.Name} needs under {policy}");
        var full = scenario.Limits.Total(vm => vm.Max);
        var wanted = ScoreIn(full, Policies.Fixed) * SpeedKept;
        var (tooSmall, enough) = (scenario.Limits.Total(vm => vm.Min), full);
        while (enough - tooSmall > full * Precision)
        {
            var middle = (tooSmall + enough) / 2;
            (tooSmall, enough) = ScoreIn(middle, policy) >= wanted ? (tooSmall, middle) : (middle, enough);
        }

        return enough;

        double? ScoreIn(ByteSize pool, string under) => Standings.GeometricMean(Enumerable.Range(1, seeds)
            .Select(seed => (double?)Simulator.Run(scenario with { Pool = pool }, under, seed, cancellation).Score));
    }
}
