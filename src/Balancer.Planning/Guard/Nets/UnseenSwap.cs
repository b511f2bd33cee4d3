using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard.Nets;

/// <summary>
/// Balloon statistics do not show free swap, so all memory of processes counts as floor. This lowers that floor for a
/// guest that is known to have swap.
/// </summary>
internal sealed class UnseenSwap
{
    /// <summary>The part of its processes' memory that one step may send to swap.</summary>
    private const double Step = 0.1;

    private (GuestFigures Figures, bool IsShrinking)? _last;
    private ByteSize? _refusedAt;
    private bool _isAllocating;

    /// <summary>Whether it was last taken to have room in swap for another step.</summary>
    public bool IsCountedOn { get; private set; }

    /// <param name="isSettled">Whether the paging of its last shrink is over.</param>
    /// <param name="share">Null until it has a fair share.</param>
    public GuestFigures Lower(
        GuestFigures figures, VmSettings settings, BalloonPosition balloon, bool isSettled, ByteSize? share)
    {
        if (figures.Net is not null)
        {
            return figures;
        }

        Watch(figures, balloon, isSettled);
        var stated = settings.Swap?.Beyond(figures.InSwap) ?? ByteSize.Zero;
        var floor = figures.Floor;

        // Otherwise a loan that it filled from swap would never come back.
        if (floor > share)
        {
            var swap = figures.FromSwap.AtLeast(stated);
            floor = (floor * (figures.Pinned.Beyond(swap) / figures.Pinned)).AtLeast(share.Value);
        }

        // How much swap is left is unknown unless it was stated, and a stated minimum is consent to find out.
        var step = figures.Pinned * Step;
        var hasSwap = settings.Swap is null ? figures.HasSwapped && settings.Min is not null : stated > step;
        IsCountedOn = hasSwap && _refusedAt is null && !_isAllocating;
        return figures with { Floor = floor.AtMost(IsCountedOn ? figures.Pinned - step : floor).RoundedUp() };
    }

    /// <summary>
    /// Linux's balloon stops where nothing more can be evicted, be that for full swap or locked memory.
    /// </summary>
    private void Watch(GuestFigures figures, BalloonPosition balloon, bool isSettled)
    {
        if (figures.At == _last?.Figures.At)
        {
            return;
        }

        var (last, wasShrinking) = _last ?? (figures, false);
        _last = (figures, balloon.IsShrinking);
        var isAtItsEnd = figures.Floor > figures.Size;
        var hasStopped = wasShrinking && balloon.IsShrinking && last.Size - figures.Size < SizeArithmetic.Grain;
        _refusedAt = isAtItsEnd && hasStopped ? figures.Pinned
            : figures.Pinned < _refusedAt * GuestFigures.NewPhaseKneeShare ? null
            : _refusedAt;
        _isAllocating = isSettled && figures.InSwap - last.InSwap > figures.Size * GuestFigures.NegligibleSlowdown;
    }
}
