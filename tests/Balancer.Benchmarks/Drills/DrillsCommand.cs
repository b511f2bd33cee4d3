using System.CommandLine;
using Balancer.Benchmarks.Drills.Lending;
using Balancer.Benchmarks.Guests;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;

namespace Balancer.Benchmarks.Drills;

/// <summary>./dev bench drills: that vmbal harms no guest, and recovers when its parts fail.</summary>
internal sealed class DrillsCommand : Command
{
    private static readonly string[] QuickSetUps = ["fixed", "no-net", "swap"];
    private static readonly string[] QuickJobs = ["once", "redis"];

    private readonly Option<bool> _quick = new("--quick") { Description = "Five drills, with fewer trials and faults" };
    private readonly Option<int> _seed = new("--seed") { Description = "Of the moments", DefaultValueFactory = _ => 1 };
    private readonly Option<string[]> _drills = Choice(
        "--drill",
        "Default: all",
        [
            LenderDrill.Name,
            .. AllDrills.OfHarm.Select(drill => drill.Name),
            .. AllDrills.OfRecovery.Select(drill => drill.Name),
        ]);

    private readonly Option<string[]> _setUps =
        Choice("--set-up", "Of the lender", LenderSetUp.All.Select(setUp => setUp.Name));

    private readonly Option<string[]> _jobs = Choice("--job", "Of the lender", LenderJob.All.Select(job => job.Name));
    private readonly Option<string[]> _kernels = Choice("--kernel", "Of the lender", [Kernel.Default, Kernel.Oldest]);
    private readonly Option<ushort?> _trials = new("--trials") { Description = "Of each of those jobs. Default: 3" };
    private readonly Option<string> _output = new("--output")
    {
        Description = "Where results and logs go. Results found there are kept while the programs are the same",
        DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", "drills"),
    };

    public DrillsCommand()
        : base("drills", "Real guests under vmbal while they allocate at once, and while parts fail")
    {
        Array.ForEach<Option>([_quick, _drills, _setUps, _jobs, _kernels, _trials, _seed, _output], Options.Add);
        SetAction(RunAsync);
    }

    private static Option<string[]> Choice(string name, string description, IEnumerable<string> values) =>
        new Option<string[]>(name) { Description = description, AllowMultipleArgumentsPerToken = true }
            .AcceptOnlyFromAmong([.. values]);

    private static bool IsChosen(ParseResult arguments, Option<string[]> option, string name, bool byDefault) =>
        arguments.GetValue(option) is { Length: > 0 } named ? named.Contains(name) : byDefault;

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var (quick, seed) = (arguments.GetValue(_quick), arguments.GetValue(_seed));
        var saved = new SavedResults(arguments.GetRequiredValue(_output));
        var misses = await LenderDrill.RunAsync(ChooseTrials(arguments), saved, cancellation);
        await RunTableAsync(
            AllDrills.OfHarm, ["Drill", "Result"], (name, one) => [name, one.Figures], one => one.Misses);
        await RunTableAsync(
            AllDrills.OfRecovery, DrillResult.Columns, (_, one) => one.ToRow(), one => one.FindMisses());
        Console.WriteLine($"On {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}. Logs: {saved.Directory}");
        misses.ForEach(Console.WriteLine);
        return misses.Count == 0 ? 0 : 1;

        async Task RunTableAsync<T>(
            IEnumerable<Drill<T>> drills,
            string[] columns,
            Func<string, T, string[]> toRow,
            Func<T, IEnumerable<string>> findMisses)
            where T : class
        {
            List<string[]> rows = [];
            foreach (var drill in drills.Where(one => IsChosen(arguments, _drills, one.Name, !quick || one.IsQuick)))
            {
                Console.Error.WriteLine($"Drill {drill.Name}");
                var repeats = quick ? Math.Max(1, drill.Repeats / 10) : drill.Repeats;
                var setting = new DrillSetting(drill.Name, drill.Hypervisor, saved.Directory)
                {
                    Repeats = repeats,
                    Seed = seed,
                };
                try
                {
                    var key = $"{drill.Name}-{repeats}-seed-{seed}";
                    var result = saved.Find<T>(key, runsProduct: true) ?? await drill.Run(setting, cancellation);
                    saved.Save(key, runsProduct: true, result);
                    rows.Add(toRow(drill.Name, result));
                    misses.AddRange(findMisses(result).Select(miss => $"{drill.Name}: {miss}."));
                    Console.Error.WriteLine($"  {string.Join(" | ", rows[^1])}");
                }
                catch (CannotRunException error)
                {
                    Console.WriteLine($"Skipped {drill.Name}: {error.Message}");
                }
                catch (Exception error) when (error is LabException or IOException)
                {
                    misses.Add($"{drill.Name}: {error.Message}");
                }
            }

            if (rows.Count > 0)
            {
                MarkdownTable.Write(Console.Out, columns, rows);
                Console.WriteLine();
            }
        }
    }

    private IEnumerable<LenderTrial> ChooseTrials(ParseResult arguments)
    {
        var quick = arguments.GetValue(_quick);
        return
            from setUp in LenderSetUp.All
            where IsChosen(arguments, _drills, LenderDrill.Name, byDefault: true)
            where IsChosen(arguments, _setUps, setUp.Name, !quick || QuickSetUps.Contains(setUp.Name))
            from number in Enumerable.Range(1, arguments.GetValue(_trials) ?? (quick ? 1 : 3))
            from job in LenderJob.All
            where IsChosen(arguments, _jobs, job.Name, !quick || QuickJobs.Contains(job.Name))
            let trial = new LenderTrial(setUp, job, number)
            where IsChosen(arguments, _kernels, trial.KernelName, byDefault: true)
            select trial;
    }
}
