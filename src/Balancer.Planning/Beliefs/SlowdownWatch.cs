using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// Says what keeps a VM within the allowed slowdown. Memory is taken back for it at any cost to the others, and one
/// curve may rest on a handful of misses. So the smaller an excess is, the longer it must last, and then the VM is
/// owed what all the curves of that time agree on.
/// </summary>
internal sealed class SlowdownWatch
{
    /// <summary>A predicted loss that no error of sampling explains.</summary>
    private const double PlainLoss = 0.4;

    /// <summary>The time that a VM may lose beyond its limit while the excess is in doubt.</summary>
    private static readonly TimeSpan MostLostInDoubt = TimeSpan.FromSeconds(1);

    /// <summary>Several measurements.</summary>
    private static readonly TimeSpan LongestDoubt = TimeSpan.FromSeconds(10);

    private Excess? _excess;
    private ByteSize _owed;

    /// <summary>Null without a curve or without a limit.</summary>
    public ByteSize? Tolerable { get; private set; }

    public void Observe(TimeSpan now, SpeedCurve? curve, ByteSize size, ByteSize fairShare, double? maxSlowdown)
    {
        if (curve is null || maxSlowdown is not { } limit)
        {
            (Tolerable, _excess, _owed) = (null, null, ByteSize.Zero);
            return;
        }

        var tolerable = curve.SmallestSizeWithin(limit, fairShare);
        if (tolerable <= size)
        {
            (Tolerable, _excess, _owed) = (tolerable, null, ByteSize.Zero);
            return;
        }

        var loss = 1 - (curve.SpeedAt(size) / curve.SpeedAt(fairShare));
        Weigh(now, loss - limit, tolerable);
        Tolerable = loss >= PlainLoss ? tolerable : _owed.AtMost(tolerable).AtLeast(size);
    }

    private void Weigh(TimeSpan now, double excessLoss, ByteSize tolerable)
    {
        var before = _excess ?? new Excess(now, now, TimeSpan.Zero, tolerable);
        var lost = before.Lost + ((now - before.SeenAt) * excessLoss);
        var agreed = before.Agreed.AtMost(tolerable);
        var isProven = lost >= MostLostInDoubt || now - before.Since >= LongestDoubt;
        _owed = isProven ? agreed : _owed;
        _excess = isProven ? null : new Excess(before.Since, now, lost, agreed);
    }

    private readonly record struct Excess(TimeSpan Since, TimeSpan SeenAt, TimeSpan Lost, ByteSize Agreed);
}
