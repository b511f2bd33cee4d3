using Balancer.Core.Sizes;
using Balancer.Curves.Stacks;
using Balancer.UserText.Plots;

namespace Balancer.Traces.Output;

/// <summary>The curve for a person at a terminal: a plot in block characters and a table.</summary>
internal static class CurveText
{
    private const int PlotColumns = 64;
    private const int PlotRows = 12;
    private const int RowsPerLabel = 3;
    private const int LabelWidth = 5;

    public static string Summary(TraceCurve curve, bool isSampled) => isSampled
        ? $"{curve.References:N0} references to about {curve.Distinct:N0} pages; sampled LRU curve"
        : $"{curve.References:N0} references to {curve.Distinct:N0} pages; exact LRU curve";

    public static void WritePlot(TextWriter output, TraceCurve curve, long largestSize)
    {
        var heights = Enumerable.Range(1, PlotColumns)
            .Select(column => curve.MissRatioAt((long)Math.Ceiling((double)largestSize * column / PlotColumns)))
            .Select(ratio => ratio * PlotRows)
            .ToArray();

        output.WriteLine("Miss ratio");
        for (var row = PlotRows; row > 0; row--)
        {
            var label = row % RowsPerLabel == 0 ? $"{100 * row / PlotRows}%" : "";
            var cells = string.Concat(heights.Select(height => Blocks.Filled(height - (row - 1))));
            output.WriteLine($"{label,LabelWidth} │{cells}".TrimEnd());
        }

        output.WriteLine($"{"0%",LabelWidth} └{new string('─', PlotColumns)}");
        output.WriteLine($"{"",LabelWidth} 0{$"{largestSize:N0} pages",PlotColumns}");
    }

    public static void WriteTable(TextWriter output, TraceCurve curve, IEnumerable<long> sizes)
    {
        output.WriteLine($"{"Pages",15} {"Memory",12} {"Misses",17} {"Miss ratio",11}");
        foreach (var size in sizes)
        {
            var (misses, ratio) = (curve.MissesAt(size), curve.MissRatioAt(size));
            output.WriteLine($"{size,15:N0} {ByteSize.FromPages(size),12} {misses,17:N0} {ratio,11:0.00%}");
        }
    }
}
