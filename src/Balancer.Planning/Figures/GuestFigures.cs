using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>What is known of a guest's inside, from its agent or else from balloon statistics.</summary>
internal sealed record GuestFigures
{
    /// <summary>Less stall than this is background noise.</summary>
    private const double NoticeableStall = 0.03;

    /// <summary>A kernel keeps a little free even while it thrashes.</summary>
    private const double NegligibleFreeShare = 0.04;

    /// <summary>A loss of speed that is not worth any memory.</summary>
    private const double NegligibleSlowdown = 0.01;

    /// <summary>A knee that has fallen to this share of what it was belongs to another workload.</summary>
    private const double NewPhaseKneeShare = 0.67;

    private const double Confident = 0.5;
    private const double MarginWhenSure = 0.08;
    private const double MarginWhenUnsure = 0.25;

    private static readonly TimeSpan CurveFreshFor = TimeSpan.FromSeconds(10);

    /// <summary>When the figures arrived.</summary>
    public required TimeSpan At { get; init; }

    /// <summary>The guest's size when it took them.</summary>
    public required ByteSize Size { get; init; }

    public required ByteSize Floor { get; init; }

    public required ByteSize Free { get; init; }

    public required double Stall { get; init; }

    /// <summary>What can leave memory only for swap, or not at all.</summary>
    public ByteSize Pinned { get; init; }

    /// <summary>Null unless its agent tells.</summary>
    public SafetyNet? Net { get; init; }

    /// <summary>What balloon statistics show to have gone to swap and not come back.</summary>
    public ByteSize InSwap { get; init; }

    /// <summary>The size that a burst of allocation asks for. Zero without one.</summary>
    public ByteSize BurstNeed { get; init; }

    public bool FromAgent { get; init; }

    /// <summary>What its applications would give up on notice. Null unless its agent publishes a price.</summary>
    public ByteSize? Elastic { get; init; }

    public SpeedCurve? Curve { get; init; }

    public TimeSpan MeasuredAt { get; init; }

    /// <summary>Zero without a curve.</summary>
    public double Confidence { get; init; }

    public ByteSize InUse => Size.Beyond(Free);

    public bool IsStalling => Stall >= NoticeableStall;

    public bool IsFull => Free < Size * NegligibleFreeShare;

    /// <summary>Whether the flat part of its curve can be taken at its word.</summary>
    public bool IsConfident => Confidence >= Confident;

    public bool HasFreshCurve => Curve is not null && At - MeasuredAt <= CurveFreshFor;

    /// <summary>The size beyond which more memory buys nothing. Without a curve, all that may be in use.</summary>
    public ByteSize Knee(ByteSize max)
    {
        var knee = Curve?.SmallestSizeWithin(NegligibleSlowdown, max) ?? (FromAgent ? InUse : Floor);
        return knee.AtLeast(Floor);
    }

    /// <summary>Whether the workload that had the earlier knee has given way to a smaller one.</summary>
    public bool IsCalmerPhase(ByteSize knee, ByteSize earlierKnee) =>
        HasFreshCurve && !IsStalling && knee < earlierKnee * NewPhaseKneeShare;

    /// <summary>A scan sees one reference to a page however many there were, so the true knee may lie higher.</summary>
    public ByteSize WithMargin(ByteSize size) => size * (1 + double.Lerp(MarginWhenUnsure, MarginWhenSure, Confidence));
}
