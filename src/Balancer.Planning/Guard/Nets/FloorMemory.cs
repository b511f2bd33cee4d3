using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Nets;

/// <summary>The most that a guest could not have given back, in this week and the last.</summary>
internal sealed class FloorMemory
{
    /// <summary>Jobs that come less often than weekly are rare.</summary>
    private static readonly TimeSpan Week = TimeSpan.FromDays(7);

    private TimeSpan? _weekStart;
    private ByteSize _thisWeek;
    private ByteSize _lastWeek;

    public ByteSize Peak => _thisWeek.AtLeast(_lastWeek);

    /// <summary>It counts as last week's, so that restarts do not keep it for ever.</summary>
    public void Restore(ByteSize peak) => _lastWeek = peak;

    public void Observe(TimeSpan now, ByteSize floor)
    {
        _weekStart ??= now;
        if (now - _weekStart >= Week)
        {
            (_weekStart, _lastWeek, _thisWeek) = (now, _thisWeek, ByteSize.Zero);
        }

        _thisWeek = _thisWeek.AtLeast(floor);
    }
}
