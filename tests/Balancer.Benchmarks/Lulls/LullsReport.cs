using Balancer.Benchmarks.Balance;
using Balancer.Benchmarks.Guests;

namespace Balancer.Benchmarks.Lulls;

internal static class LullsReport
{
    private const double MostOfIdle = 0.8;

    public static void Write(TextWriter output, IReadOnlyList<LullRun> runs)
    {
        string[] columns =
        [
            "Case", "Policy", "Work a second", "Of fixed", "99th percentile", "Neighbour's work a second",
            "Of the best gain", "Lending",
        ];
        MarkdownTable.Write(output, columns, runs.Select(run =>
        {
            var (split, best) = (Under(run, Policy.Fixed), Under(run, Policy.Best));
            var gain = (run.GreedyRate - split?.GreedyRate) / (best?.GreedyRate - split?.GreedyRate);
            return (string[])
            [
                run.Case.Name,
                run.Result.Policy,
                $"{run.PausingRate:0}",
                $"{run.PausingRate / split?.PausingRate:0.0%}",
                $"{run.SlowestPercentMilliseconds:0.0 ms}",
                $"{run.GreedyRate:0}",
                $"{gain:0%}",
                Lending(run),
            ];
        }));

        LullRun? Under(LullRun run, string policy) =>
            runs.FirstOrDefault(other => other.Case == run.Case && other.Result.Policy == policy);
    }

    private static string Lending(LullRun run)
    {
        if (!run.Case.IsRetired)
        {
            return $"half of its set for {run.TimeLent:0%} of the time";
        }

        var (share, least) = (LullCase.Pool / 2, LullCase.Least);
        var seconds = run.SecondsToReach(share - ((share - least) * MostOfIdle));
        return $"{MostOfIdle:0%} of its idle memory {(seconds is null ? "never" : $"after {seconds} s")}";
    }
}
