using System.CommandLine;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Spectre.Console;

namespace Balancer.Benchmarks.Balance;

/// <summary>./dev bench balance: vmbal against a fixed split, on real guests.</summary>
internal sealed class BalanceCommand : Command
{
    private const int FullRuns = 3;
    private const int ProgressSeconds = 10;

    // Taking turns is twice as long as the others, and would take a quick run past eight minutes.
    private static readonly string[] QuickMixes = ["b", "c"];

    private readonly Option<bool> _quick = new("--quick") { Description = "One run of mixes b and c" };
    private readonly Option<string[]> _mixes = Choice("--mix", "Default: all", Mixes.Names);
    private readonly Option<string[]> _policies =
        Choice("--policy", "Default: fixed and vmbal", [Policy.Fixed, Policy.Vmbal, Policy.NoAgent, Policy.Best]);

    private readonly Option<Hypervisor> _hypervisor = new("--hypervisor") { Description = "Default: qemu" };
    private readonly Option<int?> _runs = new("--runs") { Description = $"Runs of each; default: {FullRuns}" };
    private readonly Option<bool> _resume = new("--resume")
    {
        Description = "Keep saved runs whose loads and programs have not changed",
    };

    private readonly Option<string> _output = new("--output")
    {
        Description = "Where results, timelines and logs go",
        DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", "balance"),
    };

    public BalanceCommand()
        : base("balance", "vmbal against a fixed split, on two real guests")
    {
        Array.ForEach<Option>([_quick, _mixes, _policies, _hypervisor, _runs, _resume, _output], Options.Add);
        _runs.Validators.Add(result =>
        {
            if (!int.TryParse(result.Tokens[0].Value, out var runs) || runs < 1)
            {
                result.AddError("--runs must be a whole number above 0.");
            }
        });
        SetAction(RunAsync);
    }

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var quick = arguments.GetValue(_quick);
        var mixes = Chosen(arguments, _mixes, quick ? QuickMixes : Mixes.Names);
        var policies = Chosen(arguments, _policies, [Policy.Fixed, Policy.Vmbal]);
        var runs = arguments.GetValue(_runs) ?? (quick ? 1 : FullRuns);
        var store = new ResultStore(Path.GetFullPath(arguments.GetRequiredValue(_output)));

        // Policies alternate, so that a change in the machine's speed falls on all of them.
        var schedule =
            from run in Enumerable.Range(1, runs)
            from mix in mixes.Select(name => Mixes.Named(name) with { Hypervisor = arguments.GetValue(_hypervisor) })
            from policy in policies
            select (run, mix, policy);

        var results = new List<RunResult>();
        foreach (var (run, mix, policy) in schedule)
        {
            Console.Error.WriteLine($"Mix {mix.Name} ({mix.Title}), {policy}, run {run} of {runs}");
            var saved = arguments.GetValue(_resume) ? store.Find(mix, policy, run) : null;
            var result = saved ?? await MeasureAsync(store, mix, policy, run, cancellation);
            var speeds = string.Join(", ", result.Speeds.Select(guest => $"{guest.Key} {guest.Value:0.000}"));
            Console.Error.WriteLine($"  {(saved is null ? "Score" : "Saved score")} {result.Score:0.000} ({speeds})");
            results.Add(result);
        }

        var summary = new BalanceSummary(results);
        AnsiConsole.Write(summary.ToTable());
        Console.WriteLine($"Medians of {runs}, on {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}.");
        Console.WriteLine($"Timelines and logs: {arguments.GetValue(_output)}");
        var shortfalls = summary.FindShortfalls().ToList();
        shortfalls.ForEach(Console.WriteLine);
        return shortfalls.Count == 0 ? 0 : 1;
    }

    private static async Task<RunResult> MeasureAsync(
        ResultStore store, Mix mix, string policy, int run, CancellationToken cancellation)
    {
        var progress = new PlainProgress(Console.Error, ProgressSeconds);
        var result = await new BalanceRun(mix, policy, seed: run, store.PrefixOf(mix, policy, run), progress)
            .RunAsync(cancellation);
        store.Save(mix, run, result);
        return result;
    }

    private static string[] Chosen(ParseResult arguments, Option<string[]> option, string[] standard) =>
        arguments.GetValue(option) is { Length: > 0 } chosen ? [.. chosen.Distinct()] : standard;

    private static Option<string[]> Choice(string name, string description, string[] values) =>
        new Option<string[]>(name) { Description = description, AllowMultipleArgumentsPerToken = true }
            .AcceptOnlyFromAmong(values);
}
