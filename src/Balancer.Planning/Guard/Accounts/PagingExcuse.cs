using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard.Accounts;

/// <summary>
/// Tells the stall of a shrink from the stall of a size. A donor stalls while it is paged out, and reclaim takes some
/// pages by mistake, which come back once.
/// </summary>
internal sealed class PagingExcuse
{
    /// <summary>The share of what a shrink evicts that may come back without showing a need.</summary>
    public const double MistakenShare = 0.1;

    /// <summary>A report covers the last second, which must not include the paging out.</summary>
    private static readonly TimeSpan ReportCovers = TimeSpan.FromSeconds(1);

    /// <summary>Stall that begins this soon after a shrink is its effect, and none is excused for longer.</summary>
    public static readonly TimeSpan Aftermath = TimeSpan.FromSeconds(10);

    private GuestFigures? _last;
    private ByteSize _size;
    private ByteSize _mayComeBack;
    private double _stallBefore;

    /// <summary>When its balloon last took memory that was in use.</summary>
    public TimeSpan? EvictedAt { get; private set; }

    /// <summary>Whether the last shrink has been seen through, so that its stall speaks of its size.</summary>
    public bool IsSettled { get; private set; } = true;

    public void Observe(TimeSpan now, GuestFigures? figures, BalloonPosition balloon)
    {
        var hasShrunk = balloon.IsShrinking || balloon.Actual < _size;
        _size = balloon.Actual;
        if (hasShrunk && !(balloon.Target > _last?.Holds))
        {
            (EvictedAt, IsSettled) = (now, false);
        }

        if (figures is null || figures.At == _last?.At)
        {
            return;
        }

        var last = _last ?? figures;
        _last = figures;
        if (IsSettled)
        {
            (_mayComeBack, _stallBefore) = (ByteSize.Zero, figures.Stall);
            return;
        }

        var readBack = ByteSize.FromPages(figures.Stall * (figures.At - last.At).TotalSeconds / figures.SecondsPerPage);
        _mayComeBack = (_mayComeBack + (last.InUse.Beyond(figures.InUse) * MistakenShare)).Beyond(readBack);
        var isBack = figures.Stall < _stallBefore + GuestFigures.NoticeableStall
            || _mayComeBack == ByteSize.Zero
            || figures.At - EvictedAt >= Aftermath;
        IsSettled = figures.At - EvictedAt >= ReportCovers && isBack;
    }
}
