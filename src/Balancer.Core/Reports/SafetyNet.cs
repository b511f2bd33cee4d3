using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What decides whether a guest survives a sudden allocation that its memory does not hold.</summary>
internal sealed record SafetyNet
{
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
}
