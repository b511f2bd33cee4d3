using Balancer.Benchmarks.Balance;
using Balancer.Simulation.Baselines;

namespace Balancer.Benchmarks.Peers.Real;

/// <summary>Scenarios on real guests. Each run is saved as it ends, and is not made again.</summary>
internal sealed class RealRuns(string directory, int runs)
{
    private const int ProgressSeconds = 10;

    private readonly ResultStore _store = new(directory);

    public async Task RunMissingAsync(
        IReadOnlyList<Contest> contests, Func<Contest, IEnumerable<string>> policiesOf, CancellationToken cancellation)
    {
        // Policies alternate, so that a change in the machine's speed falls on all of them.
        var schedule =
            from run in Enumerable.Range(1, runs)
            from contest in contests
            from policy in policiesOf(contest).Distinct()
            select (run, contest, policy);
        foreach (var (run, contest, policy) in schedule)
        {
            var scenario = contest.Scenario.Unrolled(seed: run);
            var mix = LabMix.Of(scenario, policy);
            Console.Error.WriteLine($"{contest.Name}, {policy}, run {run} of {runs}");
            if (_store.Find(mix, policy, run) is not null)
            {
                Console.Error.WriteLine("  Saved earlier");
                continue;
            }

            var baseline = Policies.BaselineNamed(policy, scenario, seed: run);
            var progress = new PlainProgress(Console.Error, ProgressSeconds);
            var result = await new BalanceRun(mix, policy, seed: run, _store.PrefixOf(mix, policy, run), progress)
            {
                CreatePolicy = baseline is null ? null : guests => new BaselinePolicy(scenario, baseline, guests),
            }.RunAsync(cancellation);
            _store.Save(mix, run, result);
            Console.Error.WriteLine($"  Score {TrialOf(contest, result).Score:0.000}");
        }
    }

    /// <summary>The saved runs that today's loads and programs gave, and what went wrong in them.</summary>
    public (List<Trial> Trials, List<string> Faults) Saved(IEnumerable<Contest> contests)
    {
        var saved = (
            from contest in contests
            where LabMix.Obstacle(contest.Scenario) is null
            from run in Enumerable.Range(1, runs)
            from policy in Policies.All
            let result = _store.Find(LabMix.Of(contest.Scenario.Unrolled(seed: run), policy), policy, run)
            where result is not null
            select (Contest: contest, Result: result)).ToList();
        var faults = saved.SelectMany(
            run => run.Result.FindFaults().Select(fault => $"{run.Contest.Name}, {run.Result.Policy}: {fault}."));
        return (saved.ConvertAll(run => TrialOf(run.Contest, run.Result)), [.. faults]);
    }

    private static Trial TrialOf(Contest contest, RunResult result) =>
        new(contest, result.Policy, [.. contest.Scenario.Vms.Select(vm => result.Speeds[vm.Name])]);
}
