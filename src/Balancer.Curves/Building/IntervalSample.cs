namespace Balancer.Curves.Building;

/// <summary>Everything that one tracked interval showed.</summary>
/// <param name="Mapped">References through page tables: anonymous memory and mapped files.</param>
/// <param name="Read">References through read(): the page cache and tmpfs.</param>
/// <param name="SwapLoads">Anonymous pages that came back.</param>
/// <param name="CacheLoads">Pages that entered the page cache; null where the kernel does not show them.</param>
internal sealed record IntervalSample(
    MemoryLevels Levels,
    Activity Activity,
    ReuseSample Mapped,
    ReuseSample Read,
    LoadSample SwapLoads,
    LoadSample? CacheLoads)
{
    /// <summary>Below 1 where the sensors estimate the curve instead of sampling references.</summary>
    public double MostConfidence { get; init; } = 1;

    /// <summary>The sampled references that are its own.</summary>
    public int Samples => Mapped.Samples + Read.Samples + SwapLoads.Samples + (CacheLoads?.Samples ?? 0);

    /// <summary>The number of pages that each sampled page stands for.</summary>
    public int Stride { get; init; } = 1;

    /// <summary>The interval as if nothing had been read from a disk.</summary>
    public IntervalSample WithoutPaging() => this with
    {
        Activity = new Activity { Seconds = Activity.Seconds },
        SwapLoads = new LoadSample(),
        CacheLoads = CacheLoads is null ? null : new LoadSample(),
    };
}
