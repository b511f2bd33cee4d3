using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>Notices a balloon that moves away from its target, because something else steers it.</summary>
internal sealed class DriftWatch
{
    /// <summary>A guest may go on towards its old target for a moment after the hypervisor took a new one.</summary>
    private static readonly TimeSpan TurnsWithin = TimeSpan.FromSeconds(2);

    /// <summary>A rival that acts once a minute must not be fought, and one that has gone is forgotten.</summary>
    private readonly Backoff _contested = new(TimeSpan.FromMinutes(1), TimeSpan.FromHours(1));
    private ByteSize? _closest;
    private TimeSpan? _watchedSince;

    public bool IsContested(TimeSpan now) => _contested.IsActive(now);

    public void Suspend() => _closest = null;

    public void NoteRival(TimeSpan now)
    {
        _contested.Start(now);
        _closest = ByteSize.Zero;
    }

    public bool HasDrifted(TimeSpan now, BalloonLedger balloon)
    {
        if (!(balloon.ReadAt - balloon.InForceSince >= TurnsWithin))
        {
            _closest = null;
            return false;
        }

        // A new target may take effect between two rounds, and nearness to the old one says nothing about it.
        _closest = balloon.InForceSince == _watchedSince ? _closest : null;
        _watchedSince = balloon.InForceSince;

        var distance = balloon.Actual.DistanceTo(balloon.Waypoint);
        var hasDrifted = distance > _closest + BalloonLedger.Tolerance;
        _closest = IsContested(now) ? ByteSize.Zero : distance.AtMost(_closest ?? distance);
        return hasDrifted;
    }
}
