using Balancer.Core.Sizes;

namespace Balancer.Planning.Beliefs;

/// <summary>The most that a guest needed in this window and the last, so that one low reading moves nothing.</summary>
internal sealed class RecentPeak
{
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(15);

    private TimeSpan? _windowStart;
    private ByteSize _thisWindow;
    private ByteSize _lastWindow;

    public ByteSize Size => ByteSize.Max(_thisWindow, _lastWindow);

    public void Observe(TimeSpan now, ByteSize need)
    {
        if (_windowStart is null || now - _windowStart >= Window)
        {
            (_windowStart, _lastWindow, _thisWindow) = (now, _thisWindow, ByteSize.Zero);
        }

        _thisWindow = _thisWindow.AtLeast(need);
    }
}
