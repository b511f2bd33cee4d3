using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>Where a guest's memory is at one moment.</summary>
internal sealed record MemoryLevels
{
    /// <summary>Program text and pages on their way to disk: with less than this, reclaim makes no progress.</summary>
    private static readonly ByteSize LeastPageRoom = ByteSize.FromMiB(24);

    /// <summary>RAM less the balloon.</summary>
    public required ByteSize Size { get; init; }

    /// <summary>All the pages that reclaim considers.</summary>
    public required ByteSize Resident { get; init; }

    /// <summary>The part of <see cref="Resident"/> that processes reach through page tables.</summary>
    public ByteSize Mapped { get; init; }

    /// <summary>The part of <see cref="Resident"/> that can leave only for swap: anonymous memory and tmpfs.</summary>
    public ByteSize Anonymous { get; init; }

    /// <summary>The part of <see cref="Anonymous"/> that is in tmpfs and not mapped.</summary>
    public ByteSize UnmappedTmpfs { get; init; }

    /// <summary>What applications have said that they would give up on notice.</summary>
    public ByteSize Offered { get; init; }

    /// <summary>The part of <see cref="Resident"/> that is a file system's own cache, which no sensor sees.</summary>
    public ByteSize ForeignCache { get; init; }

    /// <summary>Free memory beyond the kernel's watermarks.</summary>
    public ByteSize Free { get; init; }

    /// <summary>Kernel caches that shrink under pressure.</summary>
    public ByteSize ReclaimableKernel { get; init; }

    /// <summary>Room in swap on disks. Swap in compressed memory frees too little to count.</summary>
    public ByteSize SwapFree { get; init; }

    public ByteSize SwappedOut { get; init; }

    /// <summary>The size below which its balloon driver will not go, if that takes only available memory.</summary>
    public ByteSize BalloonLimit { get; init; }

    public ByteSize Unmapped => ByteSize.Max(Resident - Mapped, ByteSize.Zero);

    /// <summary>The kernel, its watermarks and locked memory.</summary>
    public ByteSize Overhead => ByteSize.Max(Size - Resident - Free, ByteSize.Zero);

    /// <summary>Anonymous memory for which swap has no room.</summary>
    public ByteSize Unswappable => ByteSize.Max(Anonymous - SwapFree, ByteSize.Zero);

    /// <summary>The part of that which no application would give up either.</summary>
    public ByteSize Immovable => ByteSize.Max(Unswappable - Offered, ByteSize.Zero);

    public ByteSize Floor
    {
        get
        {
            // Some of the kernel's caches are always in use, so only half is counted on.
            var kernel = ByteSize.Max(Overhead - (ReclaimableKernel / 2), ByteSize.Zero);
            return ByteSize.Max(kernel + SafetyNet.FloorFor(Anonymous, SwapFree) + LeastPageRoom, BalloonLimit);
        }
    }
}
