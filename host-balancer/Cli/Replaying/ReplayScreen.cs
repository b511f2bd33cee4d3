using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Simulation.Replays;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Replaying;

internal static class ReplayScreen
{
    public static void Show(IAnsiConsole console, Replay replay, ReplayModel model, ReplayOutcome outcome)
    {
        var (result, split) = (outcome.Result, outcome.FixedSplit);
        var count = result.Vms.Count == 1 ? "1 VM" : $"{result.Vms.Count} VMs";
        console.Line($"Simulated: {count} with {replay.FullSizes} in all, for {Quantities.Roughly(replay.Length)}.");
        console.Line(Verdict(outcome));
        console.WriteLine();

        var table = NewTable(["VM"], ["Speed", "With a fixed split"]);
        foreach (var (vm, fixedVm) in result.Vms.Zip(split.Vms).OrderBy(vm => vm.First.Speed))
        {
            table.AddTexts(vm.Name, $"{vm.Speed:0.0%}", $"{fixedVm.Speed:0.0%}");
        }

        table.AddTexts("Mean", $"{result.Score:0.0%}", $"{split.Score:0.0%}");
        console.Write(table);
        console.WriteLine();
        console.Line("100% is never short of memory. Each VM is taken to have swap, "
            + $"a balloon of {model.BalloonPerSecond}/s and a disk of {model.DiskPerSecond}/s.");
    }

    private static string Verdict(ReplayOutcome outcome)
    {
        var aim = $"a mean speed of {Replay.LeastScore:0%} and no VM under {Replay.LeastSpeed:0%}";
        return (Replay.IsGoodEnough(outcome.Result), outcome.FixedSplitPool) switch
        {
            (true, { } split) => $"For {aim}, {outcome.Policy} needs {outcome.Pool}, and a fixed split {split}.",
            (true, null) => $"They fit in {outcome.Pool} under {outcome.Policy}, with {aim}.",
            (false, _) => $"They do not fit in {outcome.Pool} under {outcome.Policy}, if that means {aim}.",
        };
    }
}
