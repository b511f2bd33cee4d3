using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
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

    /// <summary>What it bids with.</summary>
    public Outlook? Outlook { get; init; }

    /// <summary>The size up to which memory may speed up its present work.</summary>
    public ByteSize Knee { get; init; }

    /// <summary>What its speed counts for.</summary>
    public double Weight { get; init; }

    /// <summary>What it gets, or keeps, of memory for which nobody bids.</summary>
    public ByteSize Comfort { get; init; }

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
        Knee = footprint.CostOf(Knee),
        Comfort = footprint.CostOf(Comfort),
        OutOfTime = footprint.CostOf(OutOfTime),
        Unprotected = footprint.CostOf(Unprotected),
        Lagging = footprint.CostOf(Lagging),
        Actual = footprint.CostOf(Actual),
        FairShare = footprint.CostOf(FairShare),
    };
}
