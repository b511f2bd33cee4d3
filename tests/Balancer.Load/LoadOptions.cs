using Balancer.Load.Patterns;

namespace Balancer.Load;

internal enum LoadKind
{
    Anon,
    Mapped,
    Read,
    Stream,
    Cache,
    Redis,
}

internal sealed record LoadOptions
{
    public const int BytesPerPage = 4096;

    private const long BytesPerMiB = 1L << 20;

    public required LoadKind Kind { get; init; }

    public required Pattern Pattern { get; init; }

    public required IReadOnlyList<Phase> Phases { get; init; }

    public required string? Path { get; init; }

    public required int HoldMiB { get; init; }

    /// <summary>The size of a cache that is not elastic.</summary>
    public long? FixedBytes { get; init; }

    /// <summary>What it takes to make one of a cache's blocks.</summary>
    public TimeSpan BlockCost { get; init; }

    /// <summary>Whether some of a cache's blocks cost ten times as much to make.</summary>
    public bool HasMixedCosts { get; init; }

    /// <summary>The bytes that one operation covers.</summary>
    public required int UnitBytes { get; init; }

    public required bool HugePages { get; init; }

    public required bool Writes { get; init; }

    public required bool Lazy { get; init; }

    public required int Seed { get; init; }

    public required int Processes { get; init; }

    /// <summary>Which of the processes this is. Each has an equal part of every set and rate.</summary>
    public required int Worker { get; init; }

    public long TotalBytes => Math.Max(HoldMiB, Phases.Max(phase => phase.SetMiB)) * BytesPerMiB;

    public long OwnUnits => Math.Max(1, TotalBytes / UnitBytes / Processes);

    public long OwnBytes => OwnUnits * UnitBytes;

    /// <summary>Where this process's part of a file starts.</summary>
    public long OwnOffset => Worker * OwnBytes;

    public long OwnUnitsIn(Phase phase) => Math.Max(1, phase.SetMiB * BytesPerMiB / UnitBytes / Processes);
}
