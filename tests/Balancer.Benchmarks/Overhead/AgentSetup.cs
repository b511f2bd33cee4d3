namespace Balancer.Benchmarks.Overhead;

/// <summary>The agent with some of its savings.</summary>
internal sealed record AgentSetup(string Name, string Title, string Options, bool Sleeps)
{
    public static readonly AgentSetup Default = new("adaptive", "+ adaptive threshold", "", Sleeps: true);

    /// <summary>Each adds one saving to the one before.</summary>
    public static readonly AgentSetup[] All =
    [
        new("list", "List stack", "--stack list --tracking always", Sleeps: false),
        new("tree", "+ tree stack", "--tracking always", Sleeps: false),
        new("fixed", "+ intermittent, fixed at 0.2", "--tracking fixed --threshold 0.2", Sleeps: true),
        Default,
    ];
}
