using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Nets;

/// <summary>What lets a VM go below its fair share.</summary>
internal enum Net
{
    None,
    Swap,
    DeflateOnOom,
    StatedMinimum,
}

/// <summary>What keeps a VM from lending down to its minimum.</summary>
internal enum LendingLimit
{
    Nothing,

    /// <summary>No agent tells of swap, or one too old to, and its owner has stated none.</summary>
    SwapUnknown,

    /// <summary>Its free swap, which may be none.</summary>
    FreeSwap,

    /// <summary>Its kernel enforces a commit limit, which any loan would lower.</summary>
    CommitLimit,

    /// <summary>It has deflate-on-oom, but the host's swap and reserve do not cover what it could retake.</summary>
    HostCover,

    /// <summary>It killed a process while it was below its fair share.</summary>
    OomKill,
}

/// <summary>How far below its fair share a VM may be taken, and why no further.</summary>
/// <param name="Lowest">The smallest size from which it would survive wanting its fair share back at once.</param>
/// <param name="Withheld">The idle memory that it could lend as well, were it not for <paramref name="Limit"/>.</param>
internal sealed record Lending(Net Net, ByteSize Lowest, LendingLimit Limit, ByteSize Withheld)
{
    /// <summary>For how much longer an OOM kill keeps it from lending. Null if none does.</summary>
    public TimeSpan? BarredFor { get; init; }
}
