using Balancer.Simulation.Baselines;

namespace Balancer.Benchmarks.Peers;

/// <summary>One row of the table of targets.</summary>
internal sealed record Measure(string Name, string Target, string Result, bool IsMet);

/// <summary>The targets that scores alone decide. A row whose trials are missing is left out.</summary>
internal static class Measures
{
    private const double OfClairvoyantOverall = 0.95;
    private const double OfClairvoyantEach = 0.90;
    private const double OverFixed = 1.85;
    private const double OverBestBaseline = 1.1;
    private const double SimulatorError = 0.15;

    /// <summary>The lab's mixes are set to about twice the fixed split, and some fall just short of it.</summary>
    private const double Doubling = 1.9;

    public static IEnumerable<Measure> Of(Standings standings, IReadOnlyList<Contest> contests) =>
    [
        .. AgainstClairvoyant(standings, contests),
        .. AgainstFixed(standings, contests),
        .. AgainstBaselines(standings, contests),
        .. NoAgentMeasures.Of(standings, contests),
    ];

    public static IEnumerable<Measure> OfSimulator(Standings simulated, Standings real)
    {
        var errors = (
            from contest in real.Contests
            from policy in real.Entrants
            let error = (simulated.Score(contest, policy) / real.Score(contest, policy)) - 1
            where error is not null
            select (Case: $"{contest.Name}, {policy}", Error: error.Value)).ToList();
        if (errors.Count == 0)
        {
            yield break;
        }

        var worst = errors.MaxBy(pair => Math.Abs(pair.Error));
        var close = errors.Count(pair => Math.Abs(pair.Error) <= SimulatorError);
        yield return new Measure(
            "Simulator against real guests",
            $"within {SimulatorError:0%}",
            $"{close} of {errors.Count} pairs; worst {worst.Error:+0%;-0%} ({worst.Case})",
            close == errors.Count);

        var contested = real.Contests.Where(contest => Rivals(contest).Count() > 1).ToList();
        var upsets = contested
            .Where(contest => real.IsBehind(contest, Winner(simulated, contest), Winner(real, contest)))
            .Select(contest => contest.Name)
            .ToList();
        if (contested.Count > 0)
        {
            var result = upsets.Count == 0 ? $"in all {contested.Count}" : $"not in {string.Join(", ", upsets)}";
            yield return new Measure("Simulator's winner, on real guests", "wins or ties", result, upsets.Count == 0);
        }

        IEnumerable<string> Rivals(Contest contest) =>
            real.Entrants.Where(policy => policy != Policies.Clairvoyant && real.Runs(contest, policy) > 0);

        string Winner(Standings standings, Contest contest) =>
            Rivals(contest).MaxBy(policy => standings.Score(contest, policy))!;
    }

    private static double? Ratio(Standings standings, IEnumerable<Contest> contests, string policy, string other) =>
        standings.Score(contests, policy) / standings.Score(contests, other);

    private static IEnumerable<Measure> AgainstClairvoyant(Standings standings, IReadOnlyList<Contest> contests)
    {
        if (Share(contests) is not { } overall)
        {
            yield break;
        }

        yield return new Measure(
            "Against the clairvoyant, overall", $"{OfClairvoyantOverall:0%}", $"{overall:0.0%}",
            overall >= OfClairvoyantOverall);

        var worst = contests.MinBy(contest => Share([contest]))!;
        var under = contests.Count(contest => Share([contest]) < OfClairvoyantEach);
        yield return new Measure(
            "Against the clairvoyant, each scenario", $"{OfClairvoyantEach:0%}",
            $"{under} of {contests.Count} under; least {Share([worst]):0.0%} ({worst.Name})", under == 0);

        double? Share(IEnumerable<Contest> some) => Ratio(standings, some, Policies.Vmbal, Policies.Clairvoyant);
    }

    private static IEnumerable<Measure> AgainstFixed(Standings standings, IReadOnlyList<Contest> contests)
    {
        var doubled = contests
            .Where(contest => Ratio(standings, [contest], Policies.Clairvoyant, Policies.Fixed) >= Doubling).ToList();
        if (Ratio(standings, doubled, Policies.Vmbal, Policies.Fixed) is { } gain)
        {
            yield return new Measure(
                $"Against the fixed split, where the clairvoyant gains {Doubling} times", $"{OverFixed} times",
                $"{gain:0.00} times, over {doubled.Count} of {contests.Count}", gain >= OverFixed);
        }
    }

    private static IEnumerable<Measure> AgainstBaselines(Standings standings, IReadOnlyList<Contest> contests)
    {
        var own = Standings.GeometricMean(contests.Select(c => standings.Score(c, standings.Champion(c))));
        var best = standings.Baselines.MaxBy(policy => standings.Score(contests, policy));
        if (best is null || own / standings.Score(contests, best) is not { } lead)
        {
            yield break;
        }

        yield return new Measure(
            "Against the best single baseline", $"{OverBestBaseline} times", $"{lead:0.00} times ({best})",
            lead >= OverBestBaseline);

        var losses = contests.Count(
            contest => standings.IsBehind(contest, standings.Champion(contest), standings.BestBaseline(contest)!));
        yield return new Measure(
            "Against each scenario's best baseline", "never behind", $"behind in {losses} of {contests.Count}",
            losses == 0);
    }
}
