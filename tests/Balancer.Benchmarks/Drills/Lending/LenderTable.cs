using System.Globalization;
using Balancer.Benchmarks.Guests;

namespace Balancer.Benchmarks.Drills.Lending;

/// <summary>The trials of the lender drill, judged and summed up.</summary>
internal sealed class LenderTable(IReadOnlyList<(LenderTrial Trial, LenderResult Result)> trials)
{
    public static readonly TimeSpan GrowthLimit = TimeSpan.FromSeconds(0.3);

    private const double MostShare = 0.8;

    /// <summary>The control must never fail, so every other failure is one that it lacks.</summary>
    public static IEnumerable<string> FindMisses(LenderSetUp setUp, LenderResult result)
    {
        var lent = result.LentShare;

        // Only an agent can tell of an allocation before it hurts.
        var isWatched = lent > 0 && setUp.AgentOptions is not null;
        var growth = result.FirstGrowth is { } time ? $"after {time.TotalSeconds:0.00} s" : "after the job, if ever";
        (bool IsMissed, string Text)[] checks =
        [
            (result.Failure is not null, $"the job failed ({result.Failure})"),
            (setUp.Expected == Loan.Nothing && lent > 0, $"it had lent {lent:0%} with no net"),
            (setUp.Expected == Loan.Some && lent == 0, "it had lent nothing, so the trial shows nothing"),
            (setUp.Expected == Loan.Most && lent < MostShare, $"it had lent only {lent:0%}"),
            (isWatched && !(result.FirstGrowth <= GrowthLimit), $"it first grew {growth}"),

            // A guest with deflate-on-oom overdraws the pool by itself.
            (!setUp.DeflatesOnOom && result.LargestSum > LenderPair.Pool, $"the sizes reached {result.LargestSum}"),
        ];
        return checks.Where(check => check.IsMissed).Select(check => check.Text);
    }

    public void Write(TextWriter output)
    {
        var setUps = trials.GroupBy(entry => entry.Trial.SetUp.Name, entry => entry.Result).ToList();
        string[] columns = ["Set-up", "Trials", "Killed or refused", "Lent", "First growth", "In time"];
        MarkdownTable.Write(output, columns, setUps.Select(results => Summarise(results.Key, [.. results])));
        var sizes = trials.Select(entry => entry.Result.Allocated.MiB).ToList();
        output.WriteLine($"\nMedians and ranges. Each job allocated {Spread([.. sizes], "0", " MiB")}.\n");

        string[] jobs = [.. trials.Select(entry => entry.Trial.Job.Name).Distinct()];
        MarkdownTable.Write(
            output,
            ["Median time of the job", .. jobs],
            setUps.Select(results => (string[])[results.Key, .. jobs.Select(job => JobTime(results.Key, job))]));
        output.WriteLine();
    }

    private static string[] Summarise(string name, LenderResult[] results)
    {
        double[] growths = [.. results.Select(result => result.FirstGrowth?.TotalSeconds).OfType<double>()];
        var loans = results.Count(result => result.LentShare > 0);
        return
        [
            name,
            $"{results.Length}",
            $"{results.Count(result => result.Failure is not null)}",
            Spread([.. results.Select(result => result.LentShare * 100)], "0", "%"),
            Spread(growths, "0.00", " s"),
            loans == 0 ? "" : $"{results.Count(result => result.FirstGrowth <= GrowthLimit)} of {loans}",
        ];
    }

    private static string Spread(double[] values, string format, string unit)
    {
        if (values is [])
        {
            return "";
        }

        var (least, median, most) = (Show(values.Min()), Show(Statistics.Median(values)), Show(values.Max()));
        return least == most ? $"{median}{unit}" : $"{median}{unit} ({least} to {most})";

        string Show(double value) => value.ToString(format, CultureInfo.InvariantCulture);
    }

    private string JobTime(string setUp, string job)
    {
        var seconds = trials
            .Where(entry => (entry.Trial.SetUp.Name, entry.Trial.Job.Name, entry.Result.Failure) == (setUp, job, null))
            .Select(entry => entry.Result.JobTime.TotalSeconds).ToList();
        return seconds is [] ? "" : $"{Statistics.Median(seconds):0.0} s";
    }
}
