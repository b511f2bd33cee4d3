using System.Runtime.CompilerServices;
using Balancer.Benchmarks.Guests;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>One figure of one run.</summary>
internal readonly record struct Figure(string Name, double Value);

/// <summary>A figure over all its runs.</summary>
internal sealed record Series(string Kernel, string Case, string Name, double[] Runs)
{
    public double Median => Statistics.Median(Runs);
}

/// <summary>Variants that are measured one after the other in each run.</summary>
internal sealed record Comparison : GuestCase
{
    public Comparison(string name, GuestSpec spec)
        : base(name, spec) => Kernels = [Kernel.Default];

    public required Func<LabGuest, CancellationToken, Task<List<Figure>>> RunOnce { get; init; }

    /// <summary>Given the medians by name, each target's text and whether it is met.</summary>
    public required Func<Dictionary<string, double>, (string Text, bool IsMet)[]> Judge { get; init; }
}

/// <summary>A benchmark that judges comparisons by the median of three runs.</summary>
internal abstract class ComparisonBenchmark(string name, string description, Comparison[] comparisons)
    : GuestBenchmark<Comparison, Series>(name, description, comparisons)
{
    /// <summary>VMBAL_RUNS sets another number.</summary>
    private static readonly int Runs =
        int.TryParse(Environment.GetEnvironmentVariable("VMBAL_RUNS"), out var runs) && runs > 0 ? runs : 3;

    private readonly Comparison[] _comparisons = comparisons;

    protected override string[] Columns => ["Kernel", "Case", "Figure", "Median", "Runs"];

    protected override async IAsyncEnumerable<Series> MeasureAsync(
        LabGuest guest, Comparison one, [EnumeratorCancellation] CancellationToken cancellation)
    {
        List<Figure> figures = [];
        for (var run = 1; run <= Runs; run++)
        {
            var latest = await one.RunOnce(guest, cancellation);
            figures.AddRange(latest);
            var texts = latest.Select(figure => $"{figure.Name} {figure.Value:0.###}");
            Console.Error.WriteLine($"{one.Name}, run {run}: {string.Join("; ", texts)}");
        }

        if (guest.OomKills > 0)
        {
            throw new Lab.LabException("The guest killed a process.");
        }

        foreach (var runs in figures.GroupBy(figure => figure.Name, figure => figure.Value))
        {
            yield return new Series(guest.Spec.KernelName, one.Name, runs.Key, [.. runs]);
        }
    }

    protected override string[] ToRow(Series result) =>
    [
        result.Kernel, result.Case, result.Name, $"{result.Median:G3}",
        string.Join(", ", result.Runs.Select(run => $"{run:G3}")),
    ];

    protected override IEnumerable<string> Summarise(IReadOnlyList<Series> results) =>
        Verdicts(results).Where(verdict => verdict.IsMet).Select(verdict => $"Met: {verdict.Text}");

    protected override IEnumerable<string> FindShortfalls(IReadOnlyList<Series> results) =>
        Verdicts(results).Where(verdict => !verdict.IsMet).Select(verdict => $"Missed: {verdict.Text}");

    private IEnumerable<(string Text, bool IsMet)> Verdicts(IReadOnlyList<Series> results) =>
        from series in results
        group series by (series.Kernel, series.Case) into ofCase
        let medians = ofCase.ToDictionary(series => series.Name, series => series.Median)
        from verdict in _comparisons.Single(one => one.Name == ofCase.Key.Case).Judge(medians)
        select verdict;
}
