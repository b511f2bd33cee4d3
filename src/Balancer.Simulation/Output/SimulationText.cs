using Balancer.Simulation.Baselines;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;
using Balancer.UserText;
using Balancer.UserText.Plots;

namespace Balancer.Simulation.Output;

/// <summary>The runs for a terminal: each VM's size and speed in block characters, and the scores.</summary>
internal static class SimulationText
{
    private const int PlotColumns = 30;

    public static string Summary(Scenario scenario) =>
        $"Simulated: {scenario.Vms.Count} {(scenario.Vms.Count == 1 ? "VM" : "VMs")} in a pool of {scenario.Pool} "
        + $"for {scenario.Seconds} s";

    public static string Label(string policy) => Policies.Peers.Contains(policy) ? $"{policy} (reimplemented)" : policy;

    /// <summary>A history in at most so many stretches of equal length.</summary>
    public static IEnumerable<SimulatedSecond[]> Stretches(GuestHistory guest, int most) =>
        guest.Seconds.Chunk((guest.Seconds.Count + most - 1) / most);

    public static void Write(TextWriter output, Scenario scenario, List<SimulationResult> results, bool withMoves)
    {
        if (scenario.Title.Length > 0)
        {
            output.WriteLine(PlainText.Of(scenario.Title));
        }

        output.WriteLine(Summary(scenario));
        foreach (var result in results)
        {
            output.WriteLine();
            WritePlots(output, scenario, result);
            foreach (var move in withMoves ? result.Moves : [])
            {
                output.WriteLine(PlainText.Of($"{move.At.TotalSeconds,8:0.0} s  {move.Vm}: {move.Reason}"));
            }
        }

        output.WriteLine();
        WriteScores(output, results);
    }

    private static void WritePlots(TextWriter output, Scenario scenario, SimulationResult result)
    {
        var largest = scenario.Vms.Max(vm => vm.Memory);
        var width = result.Guests.Max(guest => PlainText.Of(guest.Name).Length);
        output.WriteLine(Label(result.Policy));
        output.WriteLine($"  {"".PadRight(width)}  {$"Size, up to {largest}",-PlotColumns} {"At end",9}  Speed");
        foreach (var guest in result.Guests)
        {
            var stretches = Stretches(guest, PlotColumns).ToList();
            var sizes = Bars(stretches.Select(stretch => stretch.Average(second => second.Size / largest)));
            var speeds = Bars(stretches.Select(GuestHistory.SpeedOver));
            var name = PlainText.Of(guest.Name).PadRight(width);
            output.WriteLine($"  {name}  {sizes} {guest.Seconds[^1].Size,9}  {speeds} {guest.Speed,4:0%}");
        }
    }

    private static string Bars(IEnumerable<double> heights) =>
        string.Concat(heights.Select(Blocks.Filled)).PadRight(PlotColumns);

    private static void WriteScores(TextWriter output, List<SimulationResult> results)
    {
        var width = results.Max(result => Label(result.Policy).Length) + 1;
        var fixedScore = results.Find(result => result.Policy == Policies.Fixed)?.Score;
        output.WriteLine($"{"Policy".PadRight(width)} Score{(fixedScore is null ? "" : "  × fixed")}");
        foreach (var result in results)
        {
            var gain = result.Score / fixedScore;
            output.WriteLine($"{Label(result.Policy).PadRight(width)} {result.Score:0.000}  {gain,7:0.00}".TrimEnd());
        }
    }
}
