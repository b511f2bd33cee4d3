using Balancer.Curves.Stacks;
using Balancer.Traces.Formats;
using Spectre.Console;
using static Balancer.Benchmarks.Statistics;

namespace Balancer.Benchmarks.Curves;

/// <summary>The measures of <c>vmbal curve</c>. Each prints a table and tells whether its target was met.</summary>
internal sealed class CurveTables(IRival rival, int runs, CancellationToken cancellation)
{
    private const double SpeedTarget = 3;
    private const int Samples = 8192;
    private const int Seeds = 9;
    private const int Points = 100;
    private const int Growth = 10;

    // How far time and memory may stray from proportional and from level.
    private const double ScalingTolerance = 1.25;

    public static bool Counts(string? traceFolder, IEnumerable<Trace> synthetic)
    {
        var cases = new List<(string Name, long[] Expected, long[] Actual)>();
        foreach (var trace in traceFolder is null ? [] : PublicTrace.All)
        {
            var run = ToolRun.Vmbal(Path.Combine(traceFolder!, trace.File), trace.Format, trace.Sizes);
            cases.Add((trace.Name, trace.Misses, run.Misses));
        }

        foreach (var trace in synthetic)
        {
            var (sizes, depths) = (EvenSizes(trace), Textbook.Depths(trace));
            var expected = sizes.Select(size => depths.LongCount(depth => depth == ILruStack.Absent || depth >= size));
            cases.Add((trace.Name, [.. expected], Run(trace, sizes).Misses));
        }

        var table = NewTable("Exact miss counts", "Trace", "Sizes", "Equal");
        foreach (var (name, expected, actual) in cases)
        {
            var equal = expected.Zip(actual).Count(pair => pair.First == pair.Second);
            table.AddRow(name, $"{expected.Length}", $"{equal}");
        }

        return Show(table, "all equal", cases.TrueForAll(result => result.Expected.SequenceEqual(result.Actual)));
    }

    public bool Speed(IEnumerable<Trace> traces)
    {
        var table = NewTable("Exact, million references a second", "Trace", "vmbal", rival.Name, "Ratio", "Range");
        var met = true;
        foreach (var trace in traces)
        {
            // In pairs, so that a change in the machine's speed falls on both.
            var pairs = Repeat(runs, _ => (Ours: Run(trace, [1]).Seconds, Theirs: rival.ExactSeconds(trace)));
            var ratios = pairs.ConvertAll(pair => pair.Theirs / pair.Ours);
            var millions = trace.Keys.Length / 1e6;
            table.AddRow(
                trace.Name,
                $"{millions / Median(pairs.Select(pair => pair.Ours)):0.0}",
                $"{millions / Median(pairs.Select(pair => pair.Theirs)):0.0}",
                $"{Median(ratios):0.0}",
                $"{ratios.Min():0.0}-{ratios.Max():0.0}");
            met &= Median(ratios) >= SpeedTarget;
        }

        return Show(table, $"{SpeedTarget} times {rival.Name}", met);
    }

    public bool Sampling(IEnumerable<Trace> traces)
    {
        var table = NewTable($"MAE with {Samples} samples", "Trace", "vmbal", "worst", rival.Name, "worst");
        var met = true;
        foreach (var trace in traces)
        {
            var sizes = EvenSizes(trace);
            double[] Ratios(params string[] options) =>
                [.. Run(trace, sizes, options).Misses.Select(misses => (double)misses / trace.Keys.Length)];
            var exact = Ratios();
            double Error(double[] ratios) => ratios.Zip(exact).Average(pair => Math.Abs(pair.First - pair.Second));

            var ours = Repeat(Seeds, seed => Error(Ratios($"--samples={Samples}", $"--seed={seed}")));
            var theirs = Repeat(Seeds, seed => Error(rival.SampledMissRatios(trace, sizes, Samples, seed)));
            double[] figures = [Median(ours), ours.Max(), Median(theirs), theirs.Max()];
            table.AddRow([trace.Name, .. figures.Select(error => $"{error:0.00000}")]);
            met &= Median(ours) <= Median(theirs);
        }

        return Show(table, $"median of {Seeds} seeds no worse than {rival.Name}", met);
    }

    public bool Scaling(string scratch, int references, int keys)
    {
        var (shortPath, longPath) = (Path.Combine(scratch, "short"), Path.Combine(scratch, "long"));
        Trace.WriteBigEndian32(shortPath, Trace.Uniform(references, keys));
        Trace.WriteBigEndian32(longPath, Trace.Uniform(references * Growth, keys));

        var table = NewTable($"Scaling over {keys:N0} keys", "Method", "References", "Seconds", "Peak memory");
        var met = true;
        foreach (var (method, options) in new[] { ("exact", []), ("sampled", new[] { $"--samples={Samples}" }) })
        {
            var pairs = Repeat(runs, _ => (
                Short: ToolRun.Vmbal(shortPath, TraceFormat.BigEndian32, [1], options),
                Long: ToolRun.Vmbal(longPath, TraceFormat.BigEndian32, [1], options)));
            var small = AddRow(method, references, pairs.ConvertAll(pair => pair.Short));
            var large = AddRow(method, references * Growth, pairs.ConvertAll(pair => pair.Long));
            met &= large.Seconds <= small.Seconds * Growth * ScalingTolerance;
            met &= large.MiB <= small.MiB * ScalingTolerance;
        }

        return Show(table, $"about {Growth} times the time, in the same memory", met);

        (double Seconds, double MiB) AddRow(string method, int count, List<ToolRun> results)
        {
            var (seconds, mib) = (Median(results.Select(run => run.Seconds)), results.Max(run => run.PeakMemory.MiB));
            table.AddRow(method, $"{count:N0}", $"{seconds:0.00}", $"{mib:0} MiB");
            return (seconds, mib);
        }
    }

    private static ToolRun Run(Trace trace, long[] sizes, params string[] options) =>
        ToolRun.Vmbal(trace.BinaryPath, TraceFormat.OracleGeneral, sizes, options);

    private static long[] EvenSizes(Trace trace)
    {
        long step = trace.Keys.Distinct().Count() / Points;
        return [.. Enumerable.Range(1, Points).Select(point => point * step)];
    }

    private static Table NewTable(string title, params string[] columns)
    {
        AnsiConsole.WriteLine(title);
        return new Table().Border(TableBorder.Markdown).AddColumns(columns);
    }

    private static bool Show(Table table, string target, bool met)
    {
        AnsiConsole.Write(table);
        AnsiConsole.WriteLine($"Target, {target}: {(met ? "met" : "MISSED")}");
        AnsiConsole.WriteLine();
        return met;
    }

    private List<T> Repeat<T>(int count, Func<int, T> measure) =>
    [
        .. Enumerable.Range(1, count).Select(number =>
        {
            cancellation.ThrowIfCancellationRequested();
            return measure(number);
        }),
    ];
}
