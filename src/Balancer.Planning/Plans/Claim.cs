using Balancer.Curves.Sizes;
using Balancer.Planning.Control;

namespace Balancer.Planning.Plans;

/// <summary>The sizes that one VM lays claim to, in the order in which they are served. Zero claims nothing.</summary>
internal sealed record Claim
{
    /// <summary>Its standing target.</summary>
    public required ByteSize Current { get; init; }

    /// <summary>It gets no more than this, whatever it claims.</summary>
    public required ByteSize Most { get; init; }

    /// <summary>What cannot be taken from it, even to work off an overdraft.</summary>
    public required ByteSize Least { get; init; }

    /// <summary>Its minimum, and its floor as far as its fair share, even where it has less today.</summary>
    public ByteSize Safe { get; init; }

    public ByteSize BootHold { get; init; }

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

    public ByteSize FairShare { get; init; }
}
