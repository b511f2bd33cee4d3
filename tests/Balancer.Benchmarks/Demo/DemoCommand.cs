using System.CommandLine;
using Balancer.Benchmarks.Balance;
using Balancer.Lab;
using Spectre.Console;

namespace Balancer.Benchmarks.Demo;

/// <summary>./dev demo: one mix under a fixed split and then under vmbal.</summary>
internal sealed class DemoCommand : Command
{
    private const int PlainLineSeconds = 3;

    private readonly Option<string> _mix = new("--mix")
    {
        Description = string.Join("; ", Mixes.All.Select(mix => $"{mix.Name}: {mix.Title}")),
        DefaultValueFactory = _ => "b",
    };

    private readonly Option<bool> _noAgent = new("--no-agent")
    {
        Description = "Run nothing of vmbal in the guests, and state min = \"25%\" for them",
    };

    public DemoCommand()
        : base("demo", "Balance two real guests and compare with a fixed split")
    {
        Options.Add(_mix.AcceptOnlyFromAmong(Mixes.Names));
        Options.Add(_noAgent);
        SetAction((arguments, cancellation) => RunAsync(
            Mixes.Named(arguments.GetRequiredValue(_mix)), arguments.GetValue(_noAgent), cancellation));
    }

    private static async Task<int> RunAsync(Mix mix, bool hasNoAgent, CancellationToken cancellation)
    {
        Console.WriteLine($"\nTwo guests of {mix.Tenants[0].Spec.Memory} share {mix.Pool}: {mix.Title}.");
        Console.WriteLine($"\n1. A fixed split, {mix.EqualShare} each");
        var split = await ShowAsync(mix, Policy.Fixed, cancellation);
        Console.WriteLine($"\n2. The same loads, balanced by vmbal{(hasNoAgent ? " with no agent" : "")}");
        var balanced = await ShowAsync(mix, hasNoAgent ? Policy.NoAgent : Policy.Vmbal, cancellation);

        var table = new Table().Border(TableBorder.Rounded);
        table.AddColumns("Work done of that offered", "Fixed split", "vmbal");
        foreach (var (guest, speed) in split.Speeds)
        {
            table.AddRow(guest, $"{speed:0%}", $"{balanced.Speeds[guest]:0%}");
        }

        table.AddRow("Geometric mean", $"{split.Score:0%}", $"{balanced.Score:0%}");
        Console.WriteLine();
        AnsiConsole.Write(table);
        Console.WriteLine($"vmbal scored {balanced.Score / split.Score:0.00} times the fixed split.");
        Console.WriteLine(
            $"The sizes added up to at most {balanced.LargestSumMiB:0} MiB; processes killed: {balanced.OomKills}.");

        var faults = balanced.FindFaults().ToList();
        faults.ForEach(fault => Console.Error.WriteLine($"Fault: {fault}."));
        return faults.Count == 0 ? 0 : 1;
    }

    private static Task<RunResult> ShowAsync(Mix mix, string policy, CancellationToken cancellation)
    {
        var logPrefix = Path.Combine(LabPaths.Artifacts, "demo", $"{mix.Name}-{policy}");
        Task<RunResult> Run(IRunObserver observer) =>
            new BalanceRun(mix, policy, seed: 1, logPrefix, observer).RunAsync(cancellation);

        return Console.IsOutputRedirected || !AnsiConsole.Profile.Capabilities.Ansi
            ? Run(new PlainProgress(Console.Out, PlainLineSeconds))
            : AnsiConsole.Live(Text.Empty).StartAsync(display => Run(new LiveView(display, mix)));
    }
}
