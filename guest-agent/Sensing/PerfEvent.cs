namespace Balancer.Agent.Sensing;

/// <summary>An event of perf_event_open.</summary>
internal sealed record PerfEvent(string Name, uint Type, ulong Config)
{
    private const uint Hardware = 0;
    private const uint Cache = 3;

    public static PerfEvent DtlbMisses { get; } = new("dtlb-misses", Cache, 0x10003);

    public static PerfEvent L1References { get; } = new("l1-references", Cache, 0);

    /// <summary>
    /// perf has no portable name for the second level. Its generic cache misses are those of L2 on AMD processors,
    /// and of the last level on Intel's.
    /// </summary>
    public static PerfEvent L2Misses { get; } = new("l2-misses", Hardware, 3);
}
