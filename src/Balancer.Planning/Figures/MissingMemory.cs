using Balancer.Curves.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>
/// Finds how much of what the hypervisor counts the guest does not have: memory that is offline, cut off by a kernel
/// argument or kept by firmware. An agent's figures leave it out, and a target must not.
/// </summary>
internal sealed class MissingMemory
{
    /// <summary>Every guest's firmware keeps about this much.</summary>
    private static readonly ByteSize Negligible = ByteSize.FromMiB(2);

    /// <summary>A report may have been on its way this long, and is of some size that the VM had since.</summary>
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(5);

    private TimeSpan? _windowStart;
    private SizeRange _thisWindow;
    private SizeRange _lastWindow;
    private ByteSize _actual;
    private bool _wasSeenAtRest;

    public ByteSize Size { get; private set; }

    /// <summary>What may be missing besides, while the guest has only been seen with its balloon moving.</summary>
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

    public void NoteReport(ByteSize guestsOwnSize)
    {
        var possible = _thisWindow.With(_lastWindow.Least).With(_lastWindow.Most).Less(guestsOwnSize);
        var missing = possible.Nearest(Size);
        _wasSeenAtRest |= possible.Most - possible.Least <= Negligible;
        Size = missing > Negligible ? missing : ByteSize.Zero;
        Doubt = _wasSeenAtRest ? ByteSize.Zero : _actual.Beyond(guestsOwnSize + Size + Negligible);
    }
}
