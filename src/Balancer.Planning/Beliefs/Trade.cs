using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// Remembers the curve on which a VM was knowingly slowed for another. Once it thrashes it has no idle time left, so
/// its new curve promises far more from that memory than it lost, and would win the memory straight back.
/// </summary>
internal sealed class Trade
{
    /// <summary>A smaller predicted loss is within the error of a curve.</summary>
    private const double LeastLoss = 0.08;

    private readonly Backoff _backoff = new(TimeSpan.FromMinutes(2), TimeSpan.FromMinutes(30));
    private ByteSize _sizeBefore;
    private ByteSize _kneeBefore;

    /// <summary>The curve with which the VM bids while the trade stands. Null if none does.</summary>
    public SpeedCurve? Curve { get; private set; }

    /// <summary>Whether the guest's curve predicts that this size would slow it.</summary>
    public static bool WouldSlow(GuestFigures figures, ByteSize size) =>
        figures.Curve?.SpeedupAt(size) < 1 - LeastLoss;

    public void NoteShrink(TimeSpan now, GuestFigures figures, ByteSize from, ByteSize knee)
    {
        if (Curve is null)
        {
            (Curve, _sizeBefore, _kneeBefore) = (figures.Curve, from, knee);
            _backoff.Start(now);
        }
    }

    public void Observe(TimeSpan now, ByteSize target, GuestFigures? figures, ByteSize knee)
    {
        var isOver = figures is null || figures.IsCalmerPhase(knee, _kneeBefore) || target >= _sizeBefore;
        if (isOver || !_backoff.IsActive(now))
        {
            Curve = null;
        }
    }
}
