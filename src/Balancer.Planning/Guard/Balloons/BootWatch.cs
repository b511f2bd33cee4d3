using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

internal enum BootSign
{
    None,

    /// <summary>The hypervisor told of a reset.</summary>
    Announced,

    /// <summary>The balloon is suddenly empty, as after a reset.</summary>
    Emptied,

    /// <summary>The same again, although no boot followed the last time.</summary>
    EmptiedByARival,
}

/// <summary>Decides whether a guest has rebooted, and when it last booted.</summary>
internal sealed class BootWatch(TimeSpan firstSeenAt)
{
    /// <summary>
    /// A second return to full size within this, with no sign of a boot, is another controller's doing.
    /// </summary>
    private static readonly TimeSpan RebootsApart = TimeSpan.FromMinutes(10);

    /// <summary>An agent's uptime starts a little after the reset that emptied the balloon.</summary>
    private static readonly TimeSpan BootSeenWithin = TimeSpan.FromMinutes(1);

    private readonly TimeSpan _firstSeenAt = firstSeenAt;
    private TimeSpan? _announcedAt;
    private TimeSpan? _emptiedAt;
    private TimeSpan? _bootedAt;

    /// <summary>By the agent's uptime, else by what the host saw, else the moment that the VM was first seen.</summary>
    public TimeSpan BootedAt => _bootedAt ?? _firstSeenAt;

    public void NoteUptime(TimeSpan at, TimeSpan uptime) => _bootedAt = at - uptime;

    /// <param name="heldBefore">The most that the VM could come to hold, before the latest reading.</param>
    public BootSign Observe(TimeSpan now, VmObservation vm, ByteSize actual, ByteSize heldBefore, ByteSize full)
    {
        _bootedAt ??= vm.BootedAt;
        var isAnnounced = vm.BootedAt > (_announcedAt ?? _firstSeenAt);
        if (isAnnounced)
        {
            (_announcedAt, _bootedAt) = (vm.BootedAt, now);
        }

        if (vm.TakesAdvice || actual < full - BalloonLedger.Tolerance || actual <= heldBefore + BalloonLedger.Tolerance)
        {
            return isAnnounced ? BootSign.Announced : BootSign.None;
        }

        var lastWasNoBoot = now - _emptiedAt < RebootsApart && _emptiedAt - BootedAt > BootSeenWithin;
        (_emptiedAt, _bootedAt) = (now, lastWasNoBoot ? _bootedAt : now);
        return lastWasNoBoot ? BootSign.EmptiedByARival : BootSign.Emptied;
    }
}
