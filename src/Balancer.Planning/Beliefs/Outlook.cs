using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// How long a VM is believed to take for its present work at each size. It is 1 with what it holds now.
/// </summary>
/// <param name="Holds">The memory that it works with: its size, or what it uses of that.</param>
/// <param name="Curve">Null with no agent.</param>
internal sealed record Outlook(ByteSize Holds, SpeedCurve? Curve)
{
    /// <summary>
    /// The chance that the guest needs its whole margin. Without it, any trifling gain elsewhere would take a VM to
    /// the very edge of a cliff whose place is only estimated.
    /// </summary>
    private const double MarginRisk = 0.1;

    /// <summary>The factor by which the price of a miss is doubted besides, until misses are paid.</summary>
    private const double UnpaidPriceDoubt = 2;

    private readonly double _speedNow = Curve?.SpeedAt(Holds) ?? 1;

    /// <summary>The part of what the curve promises from more memory that its stall bears out.</summary>
    public double GainFactor { get; init; } = 1;

    /// <summary>
    /// Whether it stalls so much that plans count on only a part of the gain. A prediction has it all.
    /// </summary>
    public bool IsSaturated { get; init; }

    /// <summary>What less memory has really cost it, over what its curves predicted.</summary>
    public double CostFactor { get; init; } = 1;

    /// <summary>By what factor that cost may be wrong.</summary>
    public double Spread { get; init; } = Calibration.FirstSpread;

    /// <summary>By what share the sizes in its curve may be too small.</summary>
    public double Margin { get; init; }

    /// <summary>What more memory may do for stall that no curve accounts for.</summary>
    public Slope Hope { get; init; }

    /// <summary>What less memory may do to that stall.</summary>
    public Slope Fear { get; init; }

    /// <summary>What less memory was seen to do.</summary>
    public Slope Hurt { get; init; }

    /// <summary>The refills that it can expect if memory is taken which it needed before.</summary>
    public Refills Refills { get; init; } = Refills.None;

    /// <summary>The same without what is only hoped for. Were it public, ToString would never end.</summary>
    internal Outlook Known => Hope.Height > 0 ? this with { Hope = default } : this;

    /// <summary>The same, promising no more from growth up to that size than an earlier outlook did.</summary>
    public Outlook GainingAtMost(Outlook earlier, ByteSize size)
    {
        var (promised, before) = (Known.LossAt(Holds, against: size), earlier.LossAt(Holds, against: size));
        return promised > before ? this with { GainFactor = GainFactor * before / promised } : this;
    }

    public double TimeAt(ByteSize size)
    {
        var byCurve = Curve is null ? 0 : (_speedNow / Curve.SpeedAt(size)) - 1;
        return size >= Holds
            ? 1 + (GainFactor * byCurve) - HopedSaving(size)
            : 1 + Math.Max(CostFactor * byCurve, Math.Max(Fear.At(size), Hurt.At(size)));
    }

    /// <summary>Speed against the present one, with the range that the errors of size and of price allow.</summary>
    public (double Least, double Likely, double Most) SpeedupAt(ByteSize size)
    {
        if (IsSaturated)
        {
            return (this with { IsSaturated = false, GainFactor = 1 }).SpeedupAt(size);
        }

        // The sizes that it has read back, and so seen exactly, include its own.
        var doubt = (size * Margin).AtMost(size.DistanceTo(Holds) / 2);
        var (slow, fast) = (Known.TimeAt(size - doubt), TimeAt(size + doubt));

        // The stall that growth would end is seen, while the price of misses that have yet to happen is a guess.
        var price = Spread * UnpaidPriceDoubt;
        var (least, most) = size < Holds
            ? (1 + ((slow - 1) * price), 1 + ((fast - 1) / price))
            : (Math.Pow(slow, 1 / Spread), Math.Pow(fast, Spread));
        return (1 / least, 1 / Known.TimeAt(size), 1 / most);
    }

    /// <summary>The share of its speed at one size that it would lose at another.</summary>
    public double LossAt(ByteSize size, ByteSize against) => Math.Max(0, 1 - (TimeAt(against) / TimeAt(size)));

    /// <summary>The speed to reckon with, given that its curve may put every size too low.</summary>
    public double ExpectedSpeedAt(ByteSize size) =>
        double.Lerp(1 / TimeAt(size), 1 / TimeAt(size / (1 + Margin)), MarginRisk);

    /// <summary>The smallest size that is slower than the given one by at most this share.</summary>
    public ByteSize SmallestSizeWithin(double slowdown, ByteSize size) =>
        SpeedCurve.SmallestSizeWithin(slowdown, size, smaller => 1 / TimeAt(smaller));

    /// <summary>
    /// The same by the speeds to reckon with. It keeps a margin only where there is a cliff to fall from.
    /// </summary>
    public ByteSize SmallestSafeSizeWithin(double slowdown, ByteSize size) =>
        SpeedCurve.SmallestSizeWithin(slowdown, size, ExpectedSpeedAt);

    /// <summary>Each part of the way is as likely to end the stall, so the logarithm of speed rises evenly.</summary>
    private double HopedSaving(ByteSize size) =>
        Hope.Height > 0 ? 1 - Math.Pow(1 - Hope.Height, 1 - (Hope.At(size) / Hope.Height)) : 0;
}

/// <summary>A time that is <paramref name="Height"/> up to one size, and falls evenly to nothing at another.</summary>
internal readonly record struct Slope(ByteSize From, ByteSize To, double Height)
{
    public double At(ByteSize size) => size >= To ? 0 : size <= From ? Height : Height * ((To - size) / (To - From));
}
