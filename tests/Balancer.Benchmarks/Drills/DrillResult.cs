using Balancer.Core.Sizes;

namespace Balancer.Benchmarks.Drills;

/// <summary>The outcome of one drill.</summary>
internal sealed record DrillResult
{
    public static readonly TimeSpan ResumeLimit = TimeSpan.FromSeconds(10);

    public static string[] Columns =>
        ["Drill", "Returns", "Resumed, median", "Slowest", "Largest sum", "Pool", "Killed", "Also"];

    public required string Name { get; init; }

    public required ByteSize Pool { get; init; }

    /// <summary>Outside a reboot's own overdraft.</summary>
    public required ByteSize LargestSum { get; init; }

    public required int OomKills { get; init; }

    /// <summary>For each fault, the time from the part's return until the starved guest had grown.</summary>
    public IReadOnlyList<TimeSpan> Resumptions { get; init; } = [];

    public string Remark { get; init; } = "";

    /// <summary>What went wrong by the drill's own checks.</summary>
    public IReadOnlyList<string> OwnMisses { get; init; } = [];

    /// <summary>The misses that do not depend on the machine's speed.</summary>
    public IEnumerable<string> FindHarm()
    {
        if (LargestSum > Pool)
        {
            yield return $"the sizes added up to {LargestSum.MiB:0.###} MiB in a pool of {Pool}";
        }

        if (OomKills > 0)
        {
            yield return $"{OomKills} processes were killed for lack of memory";
        }
    }

    public IEnumerable<string> FindMisses()
    {
        var late = Resumptions.Where(time => time > ResumeLimit)
            .Select(time => $"balancing resumed only after {time.TotalSeconds:0.0} s");
        return [.. FindHarm(), .. late, .. OwnMisses];
    }

    public string[] ToRow()
    {
        string[] seconds = [.. Resumptions.Order().Select(time => $"{time.TotalSeconds:0.0} s")];
        string[] resumed = seconds is [.., var slowest]
            ? [$"{seconds.Length}", seconds[seconds.Length / 2], slowest]
            : ["", "", ""];
        return [Name, .. resumed, $"{LargestSum.MiB:0} MiB", $"{Pool.MiB:0} MiB", $"{OomKills}", Remark];
    }
}
