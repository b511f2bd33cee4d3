using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>What is known of a guest's inside, from its agent or else from balloon statistics.</summary>
internal sealed record GuestFigures
{
    /// <summary>Less stall than this is background noise.</summary>
    public const double NoticeableStall = 0.03;

    /// <summary>A kernel keeps a little free even while it thrashes.</summary>
    public const double NegligibleFreeShare = 0.04;

    /// <summary>A loss of speed that is not worth any memory.</summary>
    public const double NegligibleSlowdown = 0.01;

    /// <summary>A knee that has fallen to this share of what it was belongs to another workload.</summary>
    public const double NewPhaseKneeShare = 0.67;

    /// <summary>Where nothing tells what a read costs: one from a networked solid-state disk.</summary>
    public const double AssumedSecondsPerRead = 0.0005;

    /// <summary>Below this confidence, most of a guest's memory or of its references were not seen.</summary>
    private const double Confident = 0.5;

    /// <summary>Shares of the knee, for the error of a curve: at full confidence, and at none.</summary>
    private const double MarginWhenSure = 0.08;
    private const double MarginWhenUnsure = 0.25;

    /// <summary>Tracking may have slept through a change of work in an older one.</summary>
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

    /// <summary>Whether they show that it has swap at all.</summary>
    public bool HasSwapped { get; init; }

    /// <summary>The part of its floor that statistics show to have come from swap, where it can go again.</summary>
    public ByteSize FromSwap { get; init; }

    /// <summary>The size that a burst of allocation asks for. Zero without one.</summary>
    public ByteSize BurstNeed { get; init; }

    public bool FromAgent { get; init; }

    /// <summary>What its applications would give up on notice. Null unless its agent publishes a price.</summary>
    public ByteSize? Elastic { get; init; }

    public SpeedCurve? Curve { get; init; }

    public TimeSpan MeasuredAt { get; init; }

    /// <summary>Zero without a curve.</summary>
    public double Confidence { get; init; }

    /// <summary>How many sampled references its curve rests on, if its agent tells.</summary>
    public long? Samples { get; init; }

    /// <summary>The share of the time in which it ran or waited for its disks, if anything tells.</summary>
    public double? Busy { get; init; }

    /// <summary>What reading back one page costs it.</summary>
    public double SecondsPerPage { get; init; } = AssumedSecondsPerRead;

    /// <summary>All that it reads through its cache, for the first time or again.</summary>
    public ByteSize ReadPerSecond { get; init; }

    /// <summary>Null for a guest with an agent, and where its hypervisor counts no reads.</summary>
    public DiskFigures? Disk { get; init; }

    /// <summary>Whether its balloon's counters show that it has reclaimed nothing since the last sample.</summary>
    public bool EvictsNothing { get; init; }

    /// <summary>Processes killed for want of memory since it booted, if anything tells.</summary>
    public long? OomKills { get; init; }

    /// <summary>The share of the time in which it works. If nothing tells, only stall shows that it does.</summary>
    public double Working => Math.Max(Busy ?? (IsStalling ? 1 : 0), Stall);

    /// <summary>Whether it would show if cache were taken that it needs.</summary>
    public bool IsWatched => Curve is not null || Disk is not null;

    /// <summary>The memory that it works with: what it uses, and what its kernel keeps free beside that.</summary>
    public ByteSize Holds => (InUse / (1 - NegligibleFreeShare)).AtMost(Size);

    /// <summary>A scan sees one reference to a page however many there were, so the true knee may lie higher.</summary>
    public double Margin => Math.Min(
        MarginWhenUnsure,
        double.Lerp(MarginWhenUnsure, MarginWhenSure, Confidence) + (1 / Math.Sqrt(Samples ?? long.MaxValue)));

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

    public ByteSize WithMargin(ByteSize size) => size * (1 + Margin);
}
