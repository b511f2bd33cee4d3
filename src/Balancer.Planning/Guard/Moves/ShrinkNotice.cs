using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Guard.Moves;

/// <summary>
/// Lets a guest's applications shrink before its balloon moves. A plan may count on what they offer, and no target
/// does: that waits until their memory is seen to be gone.
/// </summary>
internal sealed class ShrinkNotice
{
    /// <summary>A smaller step, as a share of the guest, does not count as getting further.</summary>
    private const double LeastProgress = 0.005;

    public static readonly TimeSpan Lead = TimeSpan.FromMilliseconds(750);

    /// <summary>Applications that let the balloon get no further for this long are no longer counted on.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan DoubtedFor = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LapsesAfter = TimeSpan.FromSeconds(1);

    private Announcement? _latest;
    private TimeSpan? _failedAt;

    /// <summary>The guest's floor as it is, with all that its applications hold.</summary>
    public ByteSize FloorNow { get; private set; }

    /// <summary>The same figures, with the floor that it would have once its applications have shrunk.</summary>
    public GuestFigures? CountOnOffer(TimeSpan now, GuestFigures? figures)
    {
        FloorNow = figures?.Floor ?? ByteSize.Zero;
        if (figures is not { Net: { } net } || Offer(now, figures) is not { Bytes: > 0 } offer)
        {
            return figures;
        }

        // The room for a burst shrinks with them. A floor that its balloon driver sets falls even with swap.
        var relief = SafetyNet.FloorFor(net.Anonymous, net.SwapFree)
            - SafetyNet.FloorFor(net.Anonymous - offer, net.SwapFree);
        var floor = FloorNow.Beyond(relief).AtMost(FloorNow.AtLeast(figures.Pinned).Beyond(offer));
        return figures with { Floor = floor.RoundedUp().AtMost(FloorNow) };
    }

    /// <param name="step">The target that would be set if there were no applications.</param>
    /// <param name="goal">What they are to make room for.</param>
    /// <param name="isUrgent">Whether nothing but the floor is waited for.</param>
    /// <returns>The lowest target that may be set now.</returns>
    public ByteSize Give(
        TimeSpan now, GuestFigures figures, ByteSize present, ByteSize step, ByteSize goal, bool isUrgent)
    {
        if (goal >= present || !(figures.Elastic > ByteSize.Zero))
        {
            return step;
        }

        var standing = Standing(now) ?? new Announcement(goal, Since: now, RenewedAt: now, WaitsSince: now);
        var unswapped = isUrgent ? step : figures.Pinned.AtMost(step + Offer(now, figures)).RoundedDown();
        var ready = step.AtLeast(unswapped).AtLeast(FloorNow);
        var isHeldUp = step < present && ready > step && ready > present * (1 - LeastProgress);
        _latest = standing with { Target = goal, RenewedAt = now, WaitsSince = isHeldUp ? standing.WaitsSince : now };
        _failedAt = now - _latest.WaitsSince >= Patience ? now : _failedAt;
        return isHeldUp || (now - standing.Since < Lead && !isUrgent) ? present : ready;
    }

    public ByteSize? TargetAt(TimeSpan now) => Standing(now)?.Target;

    /// <summary>An agent that does not tell of anonymous memory cannot show that it has fallen.</summary>
    private ByteSize Offer(TimeSpan now, GuestFigures figures) =>
        figures is { Elastic: { } held, Net: { } net } && !(now - _failedAt < DoubtedFor)
            ? held.AtMost(net.Anonymous)
            : ByteSize.Zero;

    private Announcement? Standing(TimeSpan now) => now - _latest?.RenewedAt <= LapsesAfter ? _latest : null;

    private sealed record Announcement(ByteSize Target, TimeSpan Since, TimeSpan RenewedAt, TimeSpan WaitsSince);
}
