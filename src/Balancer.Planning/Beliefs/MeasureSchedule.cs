namespace Balancer.Planning.Beliefs;

/// <summary>
/// Says when donors are asked to measure. Their tracking sleeps in a steady phase, so a working set may have shrunk
/// unseen. But measuring costs the guest time, so nobody is asked while nobody is short.
/// </summary>
internal sealed class MeasureSchedule
{
    /// <summary>A measurement takes about two seconds, and is not disturbed for a new shortage.</summary>
    private static readonly TimeSpan LeastInterval = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan FirstInterval = TimeSpan.FromSeconds(6);
    private static readonly TimeSpan LongestInterval = TimeSpan.FromSeconds(15);

    /// <summary>Measuring more often would cost the donors more than a slight shortage costs its guest.</summary>
    private static readonly TimeSpan IntervalUnlessUrgent = TimeSpan.FromSeconds(30);

    private HashSet<string> _alreadyShort = [];
    private TimeSpan? _askedAt;
    private TimeSpan _interval;
    private bool _hasNewShortage;

    /// <param name="shortVms">The VMs that wait for memory, including those that have some free for the moment.</param>
    /// <param name="isWanted">Whether any memory is needed right now.</param>
    public bool IsDue(TimeSpan now, HashSet<string> shortVms, bool isWanted, bool isUrgent)
    {
        _hasNewShortage |= !shortVms.IsSubsetOf(_alreadyShort);
        _alreadyShort = shortVms;
        var interval = _hasNewShortage ? LeastInterval : _interval;
        if (!isWanted || now - _askedAt < (isUrgent ? interval : IntervalUnlessUrgent))
        {
            return false;
        }

        var doubled = TimeSpan.FromTicks(Math.Min(2 * _interval.Ticks, LongestInterval.Ticks));
        _interval = _hasNewShortage || _askedAt is null ? FirstInterval : doubled;
        _hasNewShortage = false;
        _askedAt = now;
        return true;
    }
}
