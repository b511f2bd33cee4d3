using Balancer.Core.Sizes;

namespace Balancer.Simulation.Scenarios;

internal enum LoadKind
{
    Anon,
    Read,
    Stream,
    Sqlite,
    Redis,
    Sort,
}

internal enum AccessPattern
{
    Uniform,
    Zipf,
    HotCold,
    Loop,
}

/// <param name="Set">How much of the load's memory or files it refers to, from their start.</param>
/// <param name="Rate">Operations offered a second.</param>
internal sealed record LoadPhase(int Seconds, ByteSize Set, int Rate);

/// <summary>What a guest does: references to one region of memory or files, in phases that repeat.</summary>
internal sealed record Workload(LoadKind Kind, IReadOnlyList<LoadPhase> Phases)
{
    public const double DefaultHotSize = 0.2;
    public const double DefaultHotShare = 0.9;

    public AccessPattern Pattern { get; init; } = DefaultPattern(Kind);

    /// <summary>For hot and cold: the part of the set that is hot.</summary>
    public double HotSize { get; init; } = DefaultHotSize;

    /// <summary>For hot and cold: the part of the references that goes to it.</summary>
    public double HotShare { get; init; } = DefaultHotShare;

    /// <summary>Replaces the pattern and the phases' sets.</summary>
    public SampledTrace? Trace { get; init; }

    /// <summary>What the load fills beforehand, if that is more than its largest set.</summary>
    public ByteSize Hold { get; init; }

    /// <summary>The consecutive pages that one operation covers.</summary>
    public int PagesPerOperation { get; init; } = 1;

    /// <summary>The processor time of an operation that does not miss. Null stands for that of its kind.</summary>
    public double? OperationSeconds { get; init; }

    /// <summary>How far into its phases the load starts. Null stands for a place that the seed chooses.</summary>
    public int? OffsetSeconds { get; init; } = 0;

    /// <summary>Whether its pages are in the page cache, as opposed to anonymous memory.</summary>
    public bool ReadsFiles => Kind is LoadKind.Read or LoadKind.Stream or LoadKind.Sqlite;

    public ByteSize Extent => ByteSize.Max(Hold, Phases.Max(phase => phase.Set));

    public static AccessPattern DefaultPattern(LoadKind kind) =>
        kind is LoadKind.Stream or LoadKind.Sort ? AccessPattern.Loop : AccessPattern.Uniform;

    /// <summary>The same load with no offset, and phases that last exactly so long.</summary>
    public Workload Unrolled(int seconds, Random random)
    {
        var cycle = Phases.Sum(phase => phase.Seconds);
        var start = -((OffsetSeconds ?? random.Next(cycle)) % cycle);
        var phases = new List<LoadPhase>();
        for (var index = 0; start < seconds; index++)
        {
            var phase = Phases[index % Phases.Count];
            var inside = Math.Min(start + phase.Seconds, seconds) - Math.Max(start, 0);
            if (inside > 0)
            {
                phases.Add(phase with { Seconds = inside });
            }

            start += phase.Seconds;
        }

        return this with { Phases = phases, Hold = Extent, OffsetSeconds = 0 };
    }

    /// <summary>The phase of each second in turn.</summary>
    public LoadPhase[] BySecond() => [.. Phases.SelectMany(phase => Enumerable.Repeat(phase, phase.Seconds))];
}
