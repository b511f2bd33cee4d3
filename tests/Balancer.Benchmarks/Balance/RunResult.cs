using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Balance;

/// <summary>The outcome of one mix under one policy.</summary>
internal sealed record RunResult
{
    public required string Mix { get; init; }

    public required string Policy { get; init; }

    /// <summary>For each guest, work done over work offered.</summary>
    public required Dictionary<string, double> Speeds { get; init; }

    public required double PoolMiB { get; init; }

    public required double LargestSumMiB { get; init; }

    public required int OomKills { get; init; }

    /// <summary>One for each agent; null for one that had died.</summary>
    public required double?[] AgentPeaksMiB { get; init; }

    /// <summary>For each guest, the work that it did in each second.</summary>
    public Dictionary<string, long[]> Done { get; init; } = [];

    /// <summary>For each guest, its size at the end of each second.</summary>
    public Dictionary<string, int[]> SizesMiB { get; init; } = [];

    /// <summary>What each guest's <see cref="Tenant.Afterwards"/> printed, in the order of the guests.</summary>
    public string[] Afterwards { get; init; } = [];

    /// <summary>The geometric mean of the speeds.</summary>
    public double Score => Math.Exp(Speeds.Values.Average(Math.Log));

    public IEnumerable<string> FindFaults()
    {
        if (LargestSumMiB > PoolMiB)
        {
            yield return $"the sizes added up to {LargestSumMiB:0.###} MiB in a pool of {PoolMiB:0}";
        }

        if (OomKills > 0)
        {
            yield return $"{OomKills} processes were killed for lack of memory";
        }

        if (AgentPeaksMiB.Contains(null))
        {
            yield return "an agent died";
        }

        if (AgentPeaksMiB.Max() > GuestAgent.MemoryLimit.MiB)
        {
            yield return $"an agent had {AgentPeaksMiB.Max():0.0} MiB resident, over {GuestAgent.MemoryLimit}";
        }
    }
}
