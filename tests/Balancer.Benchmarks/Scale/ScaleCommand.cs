using System.CommandLine;
using Balancer.Benchmarks.Guests;

namespace Balancer.Benchmarks.Scale;

/// <summary>./dev bench scale: the planner, the service and `vmbal status` on a very large host.</summary>
internal sealed class ScaleCommand : Command
{
    private const int LargeHost = 1000;

    private static readonly (int Count, bool WithAgents)[] Hosts =
        [(2, true), (200, true), (LargeHost, true), (LargeHost, false)];

    public ScaleCommand()
        : base("scale", "A plan, the service and vmbal status with up to 1,000 fake VMs")
    {
        var quick = new Option<bool>("--quick") { Description = "Watch the service for 15 s, not a minute" };
        Add(quick);
        SetAction((parsed, token) => RunAsync(TimeSpan.FromSeconds(parsed.GetValue(quick) ? 15 : 60), token));
    }

    private static async Task RunAsync(TimeSpan length, CancellationToken cancellation)
    {
        var plan = PlanScale.Measure(LargeHost);
        Console.WriteLine(
            $"A round for {LargeHost} VMs: median {Milliseconds(plan.Median)} ms, "
            + $"slowest {Milliseconds(plan.Slowest)}, {plan.AllocatedInARound} allocated, "
            + $"at most {plan.Gap:0.####%} below the bound.\n");

        List<string[]> rows = [];
        foreach (var (count, withAgents) in Hosts)
        {
            await Console.Error.WriteLineAsync($"The service with {count} VMs");
            var (reporting, cores, peak, times) =
                await ServiceScale.MeasureAsync(count, withAgents, length, cancellation);
            rows.Add(
            [
                withAgents ? $"{count}" : $"{count}, no agents", $"{reporting}", $"{cores:0.00}", $"{peak.MiB:0}",
                Milliseconds(times[times.Count / 2]), Milliseconds(times[^1]),
            ]);
        }

        MarkdownTable.Write(Console.Out, ["VMs", "Reporting", "Cores", "Peak MiB", "Status ms", "Slowest ms"], rows);
    }

    private static string Milliseconds(TimeSpan time) => $"{time.TotalMilliseconds:0.#}";
}
