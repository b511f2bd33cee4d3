using Balancer.Core.Sizes;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.WorkingSets;

/// <summary>Each kind of memory under each pattern.</summary>
internal static class PatternCases
{
    public const string Anonymous = "anon";
    public const string Read = "read --path /data/set";

    /// <summary>Longer than any case; the load is killed.</summary>
    public const int LoadSeconds = 600;

    // The tail of a skewed load is reused seldom, so it gets a smaller set, more references and a longer probe.
    private const int SkewedSeconds = 16;

    public static IEnumerable<WorkingSetCase> All =>
    [
        .. EachPattern("anon", Anonymous, skewedRate: 150_000),
        .. EachPattern("mapped", "mapped --path /data/set", skewedRate: 150_000),
        .. EachPattern("read", Read, skewedRate: 60_000),
    ];

    public static WorkingSetCase Paced(
        string name,
        string load,
        PatternKind pattern = PatternKind.Uniform,
        int setMiB = 200,
        int rate = 50_000,
        int heldMiB = WorkingSetCase.HeldMiB)
    {
        var script = $"vmbal-load {load} --pattern {pattern} --hold {heldMiB} {new Phase(LoadSeconds, setMiB, rate)}";
        return new(name, script, () => TrueWorkingSet.Of(new Pattern(pattern), ByteSize.FromMiB(setMiB)));
    }

    private static IEnumerable<WorkingSetCase> EachPattern(string kind, string load, int skewedRate)
    {
        WorkingSetCase[] cases =
        [
            Paced($"{kind}-uniform", load) with { Quick = true },
            Paced($"{kind}-zipf", load, PatternKind.Zipf, setMiB: 160, skewedRate) with { Seconds = SkewedSeconds },
            Paced($"{kind}-loop", load, PatternKind.Loop, setMiB: 240),
        ];
        return cases.Select(one => one with { Group = "patterns" });
    }
}
