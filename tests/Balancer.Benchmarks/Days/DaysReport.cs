using Balancer.Benchmarks.Guests;
using Balancer.Simulation.Baselines;

namespace Balancer.Benchmarks.Days;

/// <summary>The tables of the long runs.</summary>
internal static class DaysReport
{
    private const double LeastOfClairvoyant = 0.9;
    private const int MostListed = 8;

    public static void WriteScenarios(TextWriter output, IEnumerable<Contest> contests, string policy)
    {
        string[] columns =
        [
            "Scenario", "fixed", "clairvoyant", policy, "Of clairvoyant", "First guest", "Allowance used", "Borrowers",
        ];
        MarkdownTable.Write(output, columns, contests.Select(contest => new[]
        {
            contest.Host.Name,
            $"{contest.Results[Policies.Fixed].Score:0.000}",
            $"{contest.Results[Policies.Clairvoyant].Score:0.000}",
            $"{contest.Results[policy].Score:0.000}",
            $"{contest.OfClairvoyant(policy):0%}",
            $"{contest.Results[policy].Vms[0].Work / contest.Results[Policies.Fixed].Vms[0].Work:0.0%}",
            $"{contest.AllowanceUsed(policy).Max(vm => vm.Used):0%}",
            $"{contest.BorrowersGain(policy):+0.00;-0.00} of {contest.BorrowersGain(Policies.Clairvoyant):+0.00}",
        }));
    }

    public static void WriteHosts(TextWriter output, IReadOnlyList<Contest> contests)
    {
        string[] columns =
        [
            "Policy", "Score", "Of clairvoyant", "Hosts under 90%", "Guests past promise 3", "Borrowers' gain", "Kills",
            "vmbal's lead",
        ];
        var policies = contests[0].Results.Keys.OrderByDescending(policy => MeanScore(contests, policy));
        MarkdownTable.Write(output, columns, policies.Select(policy => new[]
        {
            policy,
            $"{MeanScore(contests, policy):0.000}",
            $"{MeanScore(contests, policy) / MeanScore(contests, Policies.Clairvoyant):0.0%}",
            $"{contests.Count(contest => contest.OfClairvoyant(policy) < LeastOfClairvoyant)} of {contests.Count}",
            $"{contests.Sum(contest => contest.AllowanceUsed(policy).Count(vm => vm.Used > 1))}",
            $"{Gain(policy) / Gain(Policies.Clairvoyant):0%}",
            $"{contests.Sum(contest => contest.KillsBeyondFixed(policy))}",
            Lead(contests, policy),
        }));

        double Gain(string policy) => contests.Sum(contest => contest.BorrowersGain(policy));
    }

    public static void WriteMisses(TextWriter output, IReadOnlyList<Contest> contests, string policy)
    {
        var behind = contests.Where(contest => contest.OfClairvoyant(policy) < LeastOfClairvoyant)
            .OrderBy(contest => contest.OfClairvoyant(policy))
            .Select(contest => $"{contest.Host.Name} ({contest.OfClairvoyant(policy):0%})");
        var wronged = contests
            .SelectMany(contest => contest.AllowanceUsed(policy), (contest, vm) => (contest.Host, vm.Name, vm.Used))
            .Where(vm => vm.Used > 1)
            .OrderByDescending(vm => vm.Used)
            .Select(vm => $"{vm.Name} of {vm.Host.Name} ({vm.Used:0%})");
        output.WriteLine($"{policy} furthest behind: {string.Join(", ", behind.Take(MostListed))}");
        output.WriteLine($"{policy} furthest past promise 3: {string.Join(", ", wronged.Take(MostListed))}");
    }

    private static double MeanScore(IEnumerable<Contest> contests, string policy) =>
        Math.Exp(contests.Average(contest => Math.Log(contest.Results[policy].Score)));

    /// <summary>With twice its standard error over the hosts.</summary>
    private static string Lead(IReadOnlyList<Contest> contests, string policy)
    {
        var leads = contests
            .Select(contest => Math.Log(contest.Results[Policies.Vmbal].Score / contest.Results[policy].Score))
            .ToList();
        var mean = leads.Average();
        var error = Math.Sqrt(leads.Sum(lead => Math.Pow(lead - mean, 2))) / leads.Count;
        return $"{Math.Exp(mean) - 1:+0.0%;-0.0%;0%} ± {2 * error:0.0%}";
    }
}
