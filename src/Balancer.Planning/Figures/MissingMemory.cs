using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>
/// Finds how much of what the hypervisor counts the guest does not have: memory that is offline, cut off by a kernel
/// argument or kept by firmware. An agent's figures leave it out, and a target must not.
/// </summary>
internal sealed class MissingMemory
{
    /// <summary>Every guest's firmware keeps about this much.</summary>
    private static readonly ByteSize Negligible = ByteSize.FromMiB(1);

    /// <summary>A report may have been on its way this long, and is of some size that the VM had since.</summary>
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(5);

    /// <summary>A fall lowers the floor, and reports that come very late during a shrink can feign one.</summary>
    private static readonly TimeSpan FallsAfter = TimeSpan.FromSeconds(20);

    private TimeSpan? _windowStart;
    private TimeSpan? _lessSince;
    private TimeSpan? _restsSince;
    private SizeRange _thisWindow;
    private SizeRange _lastWindow;
    private ByteSize _actual;
    private ByteSize _mostApparent;
    private bool _wasSeenAtRest;

    public ByteSize Size { get; private set; }

    /// <summary>What may be missing besides, until the guest has been seen at rest for a while.</summary>
    public ByteSize Doubt { get; private set; }

    /// <param name="headedFor">The guest may have got there since it was read.</param>
    public void NoteSize(TimeSpan now, ByteSize actual, ByteSize headedFor)
    {
        var range = new SizeRange(actual, actual).With(headedFor);
        if (!(now - _windowStart < Window))
        {
            (_lastWindow, _thisWindow, _windowStart) = (_windowStart is null ? range : _thisWindow, range, now);
        }

        (_thisWindow, _actual) = (_thisWindow.With(actual).With(headedFor), actual);
    }

    public void NoteReport(TimeSpan at, ByteSize guestsOwnSize)
    {
        var sizes = _thisWindow.With(_lastWindow.Least).With(_lastWindow.Most);
        var isAtRest = sizes.Most - sizes.Least <= Negligible;
        var nearest = sizes.Less(guestsOwnSize).Nearest(Size);
        var missing = nearest > Negligible ? nearest : ByteSize.Zero;
        _lessSince = missing < Size && isAtRest ? _lessSince ?? at : null;
        Size = missing > Size || at - _lessSince >= FallsAfter ? missing : Size;

        _restsSince = isAtRest ? _restsSince ?? at : null;
        _wasSeenAtRest |= at - _restsSince >= FallsAfter;
        _mostApparent = _mostApparent.AtLeast(_actual - guestsOwnSize);
        Doubt = _wasSeenAtRest || _mostApparent <= Negligible ? ByteSize.Zero : _mostApparent.Beyond(Size);
    }
}
