using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>One cgroup of a guest.</summary>
/// <param name="Name">Its path below the root.</param>
/// <param name="Anonymous">With tmpfs.</param>
internal sealed record ContainerReport(string Name, ByteSize Anonymous, ByteSize Cache, double StallShare)
{
    public const int MostInReport = 16;

    public Measurement? Measurement { get; init; }

    /// <summary>What the agent shields from reclaim.</summary>
    public ByteSize? Protected { get; init; }

    /// <summary>What the agent holds it to.</summary>
    public ByteSize? Limit { get; init; }
}
