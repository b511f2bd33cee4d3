using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What decides whether a guest survives a sudden allocation that its memory does not hold.</summary>
internal sealed record SafetyNet
{
    /// <summary>
    /// A guest that cannot swap can allocate faster than a balloon deflates, so it keeps room for a burst.
    /// </summary>
    public const double BurstShareOfAnonymous = 0.25;

    private static readonly ByteSize LeastBurst = ByteSize.FromMiB(64);

    /// <summary>Room in swap on disks. Swap in compressed memory does not count.</summary>
    public required ByteSize SwapFree { get; init; }

    /// <summary>Resident memory that can leave only for swap.</summary>
    public required ByteSize Anonymous { get; init; }

    /// <summary>What processes were promised, touched or not.</summary>
    public ByteSize Committed { get; init; }

    /// <summary>Null unless the kernel refuses to commit more, as Linux does in mode 2 and Windows always.</summary>
    public ByteSize? CommitLimit { get; init; }

    /// <summary>By how much that limit falls for each byte that the balloon takes.</summary>
    public double CommitLimitPerByte { get; init; }

    /// <summary>Processes killed for want of memory since the guest booted. Null if the kernel does not say.</summary>
    public long? OomKills { get; init; }

    /// <summary>Whether its balloon driver has agreed to give pages back before the kernel kills.</summary>
    public bool DeflatesOnOom { get; init; }

    /// <summary>What so much anonymous memory, and room for a burst of it, add to a guest's floor.</summary>
    public static ByteSize FloorFor(ByteSize anonymous, ByteSize swapFree)
    {
        var burst = ByteSize.Max(LeastBurst, anonymous * BurstShareOfAnonymous);
        return ByteSize.Max(anonymous + burst - swapFree, ByteSize.Zero);
    }
}
