using System.CommandLine;
using Balancer.Benchmarks.Peers.Real;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Simulation.Baselines;

namespace Balancer.Benchmarks.Peers;

/// <summary>./dev bench peers: vmbal against reimplementations of other balancers.</summary>
internal sealed class PeersCommand : Command
{
    private const int FullRuns = 3;
    private const int RivalsOnRealGuests = 2;

    private static readonly string[] RealScenarios =
    [
        "sudden-need", "scan-beside-reuse", "incurable-misses", "fast-beside-slow-disk", "hot-and-cold",
        "cache-server-beside-database", "shares-under-load",
    ];

    private readonly Option<bool> _quick = new("--quick") { Description = "One run of each" };
    private readonly Option<bool> _real = new("--real")
    {
        Description = "Run real guests too, for hours. Saved runs are kept unless their loads or programs changed",
    };

    private readonly Option<string[]> _scenarios = new("--scenario")
    {
        Description = $"Names or files; default: all, and on real guests {string.Join(", ", RealScenarios)}",
        AllowMultipleArgumentsPerToken = true,
    };

    private readonly Option<string[]> _policies = new Option<string[]>("--policy")
    {
        Description = "For real guests; default: fixed, clairvoyant, vmbal with agents and without, and two rivals",
        AllowMultipleArgumentsPerToken = true,
    }.AcceptOnlyFromAmong([.. Policies.All]);

    private readonly Option<int?> _runs = new("--runs") { Description = $"Runs of each; default: {FullRuns}" };
    private readonly Option<string> _output = new("--output")
    {
        Description = "Where the tables, the plots and the real runs' files go",
        DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", "peers"),
    };

    public PeersCommand()
        : base("peers", "vmbal against other balancers, simulated and on real guests")
    {
        Array.ForEach<Option>([_quick, _real, _scenarios, _policies, _runs, _output], Options.Add);
        SetAction(RunAsync);
    }

    /// <summary>The usual entrants, and vmbal without its limit where the simulator has to judge by that.</summary>
    private static IEnumerable<string> RealPolicies(Standings simulated, List<Contest> contests, Contest contest) =>
    [
        Policies.Fixed,
        .. Policies.Peers.OrderByDescending(policy => simulated.Score(contests, policy)).Take(RivalsOnRealGuests),
        Policies.Clairvoyant,
        Policies.Vmbal,
        Policies.VmbalNoAgent,
        Policies.VmbalNoAgentDefaults,
        simulated.Champion(contest),
    ];

    private static async Task WriteAsync(
        string path, string summary, Standings standings, IEnumerable<(string, Measure)> measures)
    {
        await using var report = new StringWriter();
        report.WriteLine($"{summary}\n");
        PeersTables.WriteContests(report, standings);
        report.WriteLine();
        PeersTables.WriteScores(report, standings);
        report.WriteLine();
        PeersTables.WriteMeasures(report, measures);
        await File.WriteAllTextAsync($"{path}.md", report.ToString());
        await File.WriteAllTextAsync($"{path}.svg", PeersPlot.Draw(standings, summary));
        Console.WriteLine($"{report}\nSaved as {path}.md, with a plot in {Path.GetFileName(path)}.svg.\n");
    }

    private static IEnumerable<(string, Measure)> ByGroup(
        Standings standings, Func<Contest[], IEnumerable<Measure>> measure) =>
        PeersTables.Groups(standings).SelectMany(group => measure(group.Contests).Select(row => (group.Name, row)));

    private static string Summary(string kind, int fewest, int most) =>
        $"{kind}. Geometric means of {(fewest == most ? "" : $"{fewest} to ")}{most} {(most == 1 ? "run" : "runs")}. "
        + "Other balancers are reimplementations.";

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var runs = arguments.GetValue(_runs) ?? (arguments.GetValue(_quick) ? 1 : FullRuns);
        if (runs < 1)
        {
            await Console.Error.WriteLineAsync("--runs must be a whole number above 0.");
            return 2;
        }

        var names = arguments.GetValue(_scenarios) ?? [];
        var contests = names.Length > 0 ? [.. names.Distinct().Select(ScenarioSet.Named)] : ScenarioSet.All();
        var chosen = contests.FindAll(contest => names.Length > 0 || RealScenarios.Contains(contest.Name));
        foreach (var contest in arguments.GetValue(_real) ? chosen : [])
        {
            if (LabMix.Obstacle(contest.Scenario) is { } obstacle)
            {
                await Console.Error.WriteLineAsync($"{contest.Name} cannot run on real guests: {obstacle}.");
                return 2;
            }
        }

        var directory = Directory.CreateDirectory(arguments.GetRequiredValue(_output)).FullName;
        var simulated = await SimulateAsync(contests, runs, directory, cancellation);
        var real = new RealRuns(directory, runs);
        if (arguments.GetValue(_real))
        {
            var policies = arguments.GetValue(_policies) ?? [];
            await real.RunMissingAsync(
                chosen,
                contest => policies.Length > 0 ? policies : RealPolicies(simulated, chosen, contest),
                cancellation);
        }

        return await ReportRealAsync(real, contests, simulated, directory);
    }

    private static async Task<Standings> SimulateAsync(
        List<Contest> contests, int runs, string directory, CancellationToken cancellation)
    {
        // On another thread, so that this one returns and Ctrl-C is heard.
        var simulated = await Task.Run(() => new SimulatedRuns(contests, runs, cancellation), cancellation);
        var standings = simulated.Standings;
        var measures = ByGroup(standings, some => [.. Measures.Of(standings, some), .. simulated.Measures(some)])
            .Concat(contests.Where(contest => contest.Name == MemorySaving.ScenarioName)
                .Select(contest => (contest.Name, MemorySaving.Of(contest.Scenario, runs, cancellation))));
        await WriteAsync(Path.Combine(directory, "simulated"), Summary("Simulated", runs, runs), standings, measures);
        return standings;
    }

    /// <returns>1 if a run overdrew the pool, or lost a process or an agent. Targets are only reported.</returns>
    private static async Task<int> ReportRealAsync(
        RealRuns real, List<Contest> contests, Standings simulated, string directory)
    {
        var (trials, faults) = real.Saved(contests);
        if (trials.Count == 0)
        {
            Console.WriteLine("Nothing has run on real guests with these programs; --real does that.");
            return 0;
        }

        var standings = new Standings(trials);
        var counts = trials.CountBy(trial => (trial.Contest.Name, trial.Policy)).Select(pair => pair.Value).ToList();
        var kind = $"Real guests on {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}";
        var measures = ByGroup(standings, some => Measures.Of(standings, some))
            .Concat(Measures.OfSimulator(simulated, standings).Select(measure => ("all", measure)));
        var summary = Summary(kind, counts.Min(), counts.Max());
        await WriteAsync(Path.Combine(directory, "real"), summary, standings, measures);
        faults.ForEach(Console.WriteLine);
        return faults.Count == 0 ? 0 : 1;
    }
}
