using System.CommandLine;
using Balancer.Benchmarks.Balance;
using Balancer.Lab;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Lulls;

/// <summary>./dev bench lulls: real guests whose work comes and goes. Each run is saved, and not made again.</summary>
internal sealed class LullsCommand : Command
{
    private const int FullMinutes = 15;
    private const int QuickMinutes = 3;
    private const int ProgressSeconds = 10;

    private static readonly string[] UsualPolicies = [Policy.Fixed, Policy.Best, Policy.Vmbal];

    private readonly Option<bool> _quick = new("--quick") { Description = $"One case for {QuickMinutes} minutes" };
    private readonly Option<ushort?> _minutes = new("--minutes")
    {
        Description = $"How long vmbal runs ({FullMinutes}), and a day of the nightly case lasts (at most 10)",
    };

    private readonly Option<string[]> _cases =
        Choice("--case", "Default: all", [.. LullCase.All.Select(one => one.Name)]);

    private readonly Option<string[]> _policies =
        Choice("--policy", "Default: fixed, best and vmbal", [.. UsualPolicies, Policy.NoAgent]);

    public LullsCommand()
        : base("lulls", "A real guest whose work comes and goes, beside one that always wants more")
    {
        Array.ForEach<Option>([_quick, _minutes, _cases, _policies], Options.Add);
        SetAction(RunAsync);
    }

    private static Option<string[]> Choice(string name, string description, string[] values) =>
        new Option<string[]>(name) { Description = description, AllowMultipleArgumentsPerToken = true }
            .AcceptOnlyFromAmong(values);

    /// <summary>A fixed split and a timetable do the same in each cycle, so they have one scored spell.</summary>
    private static int SpellsOf(LullCase lull, string policy, int seconds)
    {
        var unscored = lull.UnscoredSpells(policy);
        var isRepeated = Policy.RunsProduct(policy) && !lull.IsRetired;
        return 1 + (isRepeated ? Math.Max(unscored + 1, lull.IsDaily ? 0 : seconds / lull.CycleSeconds) : unscored);
    }

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var isQuick = arguments.GetValue(_quick);
        var minutes = Math.Max(1, (int?)arguments.GetValue(_minutes) ?? (isQuick ? QuickMinutes : FullMinutes));
        var seconds = minutes * (int)TimeSpan.SecondsPerMinute;
        var cases = arguments.GetValue(_cases) is { Length: > 0 } names
            ? LullCase.All.Where(one => names.Contains(one.Name))
            : LullCase.All.Take(isQuick ? 1 : LullCase.All.Count);
        var policies = arguments.GetValue(_policies) is { Length: > 0 } chosen ? chosen : UsualPolicies;
        var store = new ResultStore(Path.Combine(LabPaths.Artifacts, "bench", "lulls"));
        List<LullRun> runs = [];
        foreach (var (usual, policy) in cases.SelectMany(_ => policies, (one, policy) => (one, policy)))
        {
            var lull = usual.IsDaily && seconds < usual.CycleSeconds
                ? usual with { RestSeconds = seconds - usual.Work.Seconds }
                : usual;
            var mix = lull.MixOf(SpellsOf(lull, policy, seconds));
            Console.Error.WriteLine($"A guest that {lull.Title}, {policy}, for {mix.Seconds} s");
            var progress = new PlainProgress(Console.Error, ProgressSeconds);
            var result = store.Find(mix, policy, run: 1)
                ?? await new BalanceRun(mix, policy, seed: 1, store.PrefixOf(mix, policy, run: 1), progress)
                    .RunAsync(cancellation);
            store.Save(mix, run: 1, result);
            runs.Add(new LullRun(lull, result));
        }

        LullsReport.Write(Console.Out, runs);
        Console.WriteLine($"Real guests on {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}, one run of each.");
        var faults = runs.SelectMany(
            run => run.Result.FindFaults().Select(fault => $"{run.Case.Name}, {run.Result.Policy}: {fault}.")).ToList();
        faults.ForEach(Console.WriteLine);
        return faults.Count == 0 ? 0 : 1;
    }
}
