using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Plans;

/// <summary>The sizes that one VM lays claim to, in the order in which they are served. Zero claims nothing.</summary>
internal sealed record Claim
{
    /// <summary>Its standing target.</summary>
    public required ByteSize Current { get; init; }

    /// <summary>It gets no more than this, whatever it claims.</summary>
    public required ByteSize Most { get; init; }

    /// <summary>What it gets in any case.</summary>
    public required ByteSize Least { get; init; }

    /// <summary>What keeps it within the allowed slowdown against its fair share. Never more than that share.</summary>
    public ByteSize Guarantee { get; init; }

    /// <summary>What it keeps because its stall says more than its curve does.</summary>
    public ByteSize Hold { get; init; }

    /// <summary>How far its curve bids for memory.</summary>
    public ByteSize Knee { get; init; }

    public SpeedCurve? Curve { get; init; }

    /// <summary>The curve that the optimiser goes by in its place, while a trade stands.</summary>
    public SpeedCurve? TradedCurve { get; init; }

    /// <summary>What its speed counts for.</summary>
    public double Weight { get; init; }

    public ByteSize KneeWithMargin { get; init; }

    public ByteSize Appetite { get; init; }

    /// <summary>Whether its appetite comes before that of guests that stall only a little.</summary>
    public bool IsThrashing { get; init; }

    /// <summary>What it needed lately, and keeps unless another VM is short.</summary>
    public ByteSize RecentNeed { get; init; }

    /// <summary>What it cannot give before the host runs out, so that even VMs with no net are asked.</summary>
    public ByteSize OutOfTime { get; init; }

    /// <summary>What it keeps for want of a net, while VMs that have one have idle memory.</summary>
    public ByteSize Unprotected { get; init; }

    /// <summary>What it cannot give soon, so that quicker donors are asked while somebody waits.</summary>
    public ByteSize Lagging { get; init; }

    /// <summary>What it holds now, whatever its target.</summary>
    public ByteSize Actual { get; init; }

    public ByteSize FairShare { get; init; }

    /// <summary>The same claim in what each size costs the pool.</summary>
    public Claim AtCost(Footprint footprint) => footprint.Untouched == ByteSize.Zero ? this : this with
    {
        Current = footprint.CostOf(Current),
        Most = footprint.CostOf(Most),
        Least = footprint.CostOf(Least),
        Guarantee = footprint.CostOf(Guarantee),
        Hold = footprint.CostOf(Hold),
        Knee = footprint.CostOf(Knee),
        KneeWithMargin = footprint.CostOf(KneeWithMargin),
        Appetite = footprint.CostOf(Appetite),
        RecentNeed = footprint.CostOf(RecentNeed),
        OutOfTime = footprint.CostOf(OutOfTime),
        Unprotected = footprint.CostOf(Unprotected),
        Lagging = footprint.CostOf(Lagging),
        Actual = footprint.CostOf(Actual),
        FairShare = footprint.CostOf(FairShare),
    };
}
