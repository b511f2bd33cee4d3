using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Follows a wavering figure from below: down at once, up only after it has stayed well above.</summary>
internal sealed class SteadyLimit
{
    public static readonly TimeSpan RisesAfter = TimeSpan.FromSeconds(30);

    private (TimeSpan Since, ByteSize Lowest)? _above;

    /// <summary>Null until it first falls. It may be negative.</summary>
    public ByteSize? Size { get; private set; }

    /// <param name="band">How far below the figure it settles, and so how much wavering it ignores.</param>
    public void FallTo(ByteSize room, ByteSize band)
    {
        if (!(Size <= room))
        {
            (Size, _above) = (room - band, null);
        }
    }

    public void RiseTo(TimeSpan now, ByteSize room, ByteSize band)
    {
        _above = room > Size + (band * 2) ? (_above?.Since ?? now, room.AtMost(_above?.Lowest ?? room)) : null;
        if (_above is var (since, lowest) && now - since >= RisesAfter)
        {
            (Size, _above) = (lowest - band, null);
        }
    }

    /// <summary>Moves it at once, when memory is found to belong elsewhere and nothing has really changed.</summary>
    public void Shift(ByteSize change)
    {
        Size += change;
        _above = _above is var (since, lowest) ? (since, lowest + change) : null;
    }
}
