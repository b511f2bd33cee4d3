using System.Xml.Linq;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;
using Balancer.UserText.Plots;

namespace Balancer.Simulation.Output;

/// <summary>The runs as a picture: for each policy, the VMs' sizes and speeds over time.</summary>
internal sealed class SimulationSvg(Scenario scenario)
{
    private const int Width = 1000;
    private const int Margin = 70;
    private const int PanelWidth = 400;
    private const int PanelHeight = 140;
    private const int RowHeight = PanelHeight + 80;
    private const int LegendColumns = 6;
    private const int LineHeight = 20;
    private const int LegendTop = 80;

    private readonly long[] _seconds = SizeAxis.Ticks(scenario.Seconds, mostSteps: 6);

    public static string Draw(Scenario scenario, IReadOnlyList<SimulationResult> results)
    {
        var top = LegendTop + ((((scenario.Vms.Count - 1) / LegendColumns) + 1) * LineHeight);
        var title = scenario.Title.Length > 0 ? scenario.Title : scenario.Name;
        var height = top + (results.Count * RowHeight);
        var picture = Svg.Picture(Width, height, Margin, title, SimulationText.Summary(scenario));
        var plot = new SimulationSvg(scenario);
        picture.Add(
            scenario.Vms.Select(Key),
            results.Select((result, row) => plot.Row(result, top + (row * RowHeight) + (2 * LineHeight))));
        return picture.ToString();
    }

    private static XElement[] Key(ScenarioVm vm, int index)
    {
        var x = Margin + (index % LegendColumns * (Width - Margin) / LegendColumns);
        var y = LegendTop + (index / LegendColumns * LineHeight);
        return [Svg.Dot(x + 4, y - 4, Svg.Colour(index)), Svg.Text(x + 14, y, "key", vm.Name)];
    }

    private IEnumerable<XElement> Row(SimulationResult result, int top)
    {
        var mebibytes = SizeAxis.Ticks((long)scenario.Vms.Max(vm => vm.Memory.MiB), mostSteps: 6);
        var heading = $"{SimulationText.Label(result.Policy)}, score {result.Score:0.000}: size in MiB";
        var right = Width - PanelWidth - (Margin / 2);
        return
        [
            Svg.Text(Margin, top - 12, "key", heading),
            .. Panel(result, Margin, top, mebibytes, stretch => stretch.Average(second => second.Size.MiB)),
            Svg.Text(right, top - 12, "key", "Work done, in % of work offered"),
            .. Panel(result, right, top, [0, 25, 50, 75, 100], stretch => 100 * GuestHistory.SpeedOver(stretch)),
        ];
    }

    private IEnumerable<XElement> Panel(
        SimulationResult result, int left, int top, long[] levels, Func<SimulatedSecond[], double> valueOf)
    {
        var bottom = top + PanelHeight;
        foreach (var level in levels)
        {
            yield return Svg.GridLine($"M{left} {Y(level)}h{PanelWidth}");
            yield return Svg.Text(left - 8, Y(level) + 4, "ratio", $"{level:N0}");
        }

        foreach (var second in _seconds)
        {
            yield return Svg.GridLine($"M{X(second)} {top}V{bottom}");
            yield return Svg.Text(X(second), bottom + LineHeight, "centred", $"{second} s");
        }

        foreach (var (index, guest) in result.Guests.Index())
        {
            var end = 0;
            var points = SimulationText.Stretches(guest, PanelWidth)
                .Select(stretch => $"{X(end += stretch.Length)},{Y(valueOf(stretch))}");
            yield return Svg.Line(string.Join(' ', points), Svg.Colour(index));
        }

        double X(double second) => Math.Round(left + (PanelWidth * second / _seconds[^1]), 1);

        double Y(double level) => Math.Round(double.Lerp(bottom, top, level / levels[^1]), 1);
    }
}
