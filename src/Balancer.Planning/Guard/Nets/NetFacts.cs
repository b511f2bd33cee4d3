using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard.Nets;

/// <summary>What is known of one VM's ways to survive a sudden allocation.</summary>
/// <param name="Limits">Its own, not those of a pool in which all fit.</param>
internal sealed record NetFacts(VmLimits Limits, GuestFigures? Figures)
{
    public bool HasStatedMinimum { get; init; }

    public ByteSize? StatedSwap { get; init; }

    /// <summary>Only if the guest's driver has agreed to it.</summary>
    public bool DeflatesOnOom { get; init; }

    public TimeSpan? BarredFor { get; init; }

    /// <summary>The agent's figure comes before the owner's. Null if neither tells.</summary>
    public ByteSize? FreeSwap => Figures is null ? null : Figures.Net?.SwapFree ?? StatedSwap?.Beyond(Figures.InSwap);
}
