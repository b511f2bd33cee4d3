using Balancer.Simulation.Baselines;

namespace Balancer.Benchmarks.Peers;

/// <summary>The targets for guests with no agent, over the scenarios in which that has run.</summary>
internal static class NoAgentMeasures
{
    private const string Own = Policies.VmbalNoAgent;
    private const double OfClairvoyantOverall = 0.9;
    private const double OfClairvoyantEach = 0.8;
    private const double OverBestBaseline = 1.2;

    /// <summary>The others read commitment or pressure inside the guest.</summary>
    private static readonly string[] NeedNothingInside = [Policies.Fixed, "proxmox", "mom", "squeezed", "esx-like"];

    public static IEnumerable<Measure> Of(Standings standings, IReadOnlyList<Contest> all)
    {
        var contests = all.Where(contest => standings.Runs(contest, Own) > 0).ToList();
        if (Against(Policies.Clairvoyant, contests) is { } overall)
        {
            var shares = contests.ConvertAll(contest => Against(Policies.Clairvoyant, [contest]));
            var under = shares.Count(share => share < OfClairvoyantEach);
            yield return new Measure(
                "No agent, against the clairvoyant",
                $"{OfClairvoyantOverall:0%}, and {OfClairvoyantEach:0%} in each",
                $"{overall:0.0%}; {under} of {contests.Count} under; least {shares.Min():0%}",
                overall >= OfClairvoyantOverall && under == 0);
        }

        var best = NeedNothingInside.MaxBy(policy => standings.Score(contests, policy))!;
        if (Against(best, contests) is { } lead)
        {
            var losses = contests.Count(
                contest => NeedNothingInside.Any(rival => standings.IsBehind(contest, Own, rival)));
            yield return new Measure(
                "No agent, against baselines that need none",
                $"{OverBestBaseline} times, never behind",
                $"{lead:0.00} times ({best}); behind in {losses} of {contests.Count}",
                lead >= OverBestBaseline && losses == 0);
        }

        double? Against(string policy, List<Contest> some) =>
            standings.Score(some, Own) / standings.Score(some, policy);
    }
}
