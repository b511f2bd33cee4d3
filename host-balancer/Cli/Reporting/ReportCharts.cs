using System.Xml.Linq;
using Balancer.Host.Cli.Client;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Reporting;

/// <summary>The report's charts, as SVG. What is predicted is dashed, and what was not recorded is a gap.</summary>
internal sealed class ReportCharts
{
    private const double Left = 64;
    private const double Top = 24;
    private const double Bottom = 20;
    private const double LegendStep = 84;
    private const string Quiet = "#5d6678";
    private const string Blue = "#2f6fde";
    private const string Green = "#13845b";
    private const string Red = "#c2372f";

    private readonly GetReportResponse _report;
    private readonly XElement _picture;
    private readonly double _width;
    private readonly double _height;
    private readonly double _most;
    private int _lines;

    private ReportCharts(GetReportResponse report, double width, double height, ulong mostBytes)
    {
        // A power of two and its halves and quarters make round labels.
        var quarter = Math.Pow(2, Math.Floor(Math.Log2(Math.Max(mostBytes, 1 << 20)))) / 4;
        (_report, _width, _height, _most) = (report, width, height, quarter * Math.Ceiling(mostBytes / quarter + 0.01));
        _picture = Element("svg", ("viewBox", $"0 0 {width} {height}"), ("role", "img"));
        foreach (var share in (double[])[0, 0.5, 1])
        {
            _picture.Add(Element("path", ("d", $"M{Left} {Y(share)}H{width}"), ("stroke", "#e1e4ea")));
            Label(Left - 6, Y(share) + 4, "end", Quiet, share > 0 ? Screen.Size((ulong)(_most * share)) : "0");
        }

        Label(Left, height - 4, "start", Quiet, Moments.Show(report.Since));
        Label(width, height - 4, "end", Quiet, Moments.Show(report.Until));
    }

    public static XElement OfPool(GetReportResponse report)
    {
        var most = report.Steps.Select(step => new[] { step.FullBytes, step.PoolBytes, step.NeedBytes }.Max());
        var chart = new ReportCharts(report, 1060, 240, most.DefaultIfEmpty().Max());
        Draw("full sizes", Quiet, step => step.FullBytes);
        Draw("pool", "#b06a00", step => step.PoolBytes);
        Draw("held", Blue, step => step.HeldBytes);
        Draw("need*", Green, step => step.NeedBytes);
        return chart._picture;

        void Draw(string name, string colour, Func<PoolStep, ulong> bytes) => chart.Line(
            name, colour, report.Steps.Select(step => new Point(step.Time, step.Length, bytes(step) / chart._most)));
    }

    public static XElement Of(VmReport vm, GetReportResponse report)
    {
        var most = vm.Steps.Select(step => new[] { step.FullBytes, step.SizeBytes, step.NeedBytes }.Max());
        var chart = new ReportCharts(report, 520, 150, most.DefaultIfEmpty().Max());
        Draw("fair share", Quiet, step => step.FairShareBytes / chart._most);
        Draw("size", Blue, step => step.SizeBytes / chart._most);
        Draw("need*", Green, step => step.HasNeedBytes ? step.NeedBytes / chart._most : null);
        Draw("stall, 0 to 100%", Red, step => step.HasStallShare ? step.StallShare : null);
        return chart._picture;

        void Draw(string name, string colour, Func<VmStep, double?> share) =>
            chart.Line(name, colour, vm.Steps.Select(step => new Point(step.Time, step.Length, share(step))));
    }

    private static XElement Element(string name, params (string Name, object Value)[] attributes) =>
        new(name, attributes.Select(attribute => new XAttribute(attribute.Name, attribute.Value)));

    private void Line(string name, string colour, IEnumerable<Point> points)
    {
        List<string> moves = [];
        Timestamp? reached = null;
        foreach (var (start, length, share) in points.Where(point => point.Share is not null))
        {
            var y = Y(share!.Value);
            moves.Add(start.Equals(reached) ? $"V{y}" : $"M{X(start)} {y}");
            reached = start + length;
            moves.Add($"H{X(reached)}");
        }

        var dashes = name.EndsWith('*') ? "4 3" : "none";
        _picture.Add(Element(
            "path",
            [
                ("d", string.Concat(moves)), ("fill", "none"), ("stroke", colour), ("stroke-width", 1.5),
                ("stroke-dasharray", dashes),
            ]));
        Label(Left + (LegendStep * _lines++), 14, "start", colour, name);
    }

    private void Label(double x, double y, string anchor, string colour, string text)
    {
        var label = Element("text", ("x", x), ("y", y), ("text-anchor", anchor), ("fill", colour));
        label.Value = text;
        _picture.Add(label);
    }

    private double X(Timestamp time)
    {
        var share = (time - _report.Since).ToTimeSpan() / (_report.Until - _report.Since).ToTimeSpan();
        return Math.Round(double.Lerp(Left, _width, Math.Clamp(share, 0, 1)), 1);
    }

    private double Y(double share) => Math.Round(double.Lerp(_height - Bottom, Top, share), 1);

    /// <param name="Share">Its height, from 0 to 1. Null if it is not known.</param>
    private sealed record Point(Timestamp Start, Duration Length, double? Share);
}
