using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>The lowest that a figure has been of late. It falls at once, and rises once a rise has lasted.</summary>
internal sealed class RecentLow
{
    /// <summary>Each is the lowest since its time, so they ascend.</summary>
    private readonly LinkedList<(TimeSpan At, ByteSize Value)> _lows = [];

    /// <summary>Zero until the first figure.</summary>
    public ByteSize Value => _lows.First?.Value.Value ?? ByteSize.Zero;

    public void Note(TimeSpan now, ByteSize value, TimeSpan span)
    {
        while (_lows.Last?.Value.Value >= value)
        {
            _lows.RemoveLast();
        }

        _lows.AddLast((now, value));
        while (now - _lows.First!.Value.At > span)
        {
            _lows.RemoveFirst();
        }
    }
}
