using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Moves;

/// <summary>Gives elastic applications a fixed time to shrink first. Nothing that they do can lengthen it.</summary>
internal sealed class ShrinkNotice
{
    public static readonly TimeSpan Lead = TimeSpan.FromMilliseconds(750);

    private static readonly TimeSpan LapsesAfter = TimeSpan.FromSeconds(1);

    private Announcement? _latest;

    /// <returns>Whether the time is up.</returns>
    public bool Give(TimeSpan now, ByteSize target)
    {
        _latest = new Announcement(target, Standing(now)?.Since ?? now, RenewedAt: now);
        return now - _latest.Since >= Lead;
    }

    public ByteSize? TargetAt(TimeSpan now) => Standing(now)?.Target;

    private Announcement? Standing(TimeSpan now) => now - _latest?.RenewedAt <= LapsesAfter ? _latest : null;

    private sealed record Announcement(ByteSize Target, TimeSpan Since, TimeSpan RenewedAt);
}
