using Balancer.Curves.Sizes;
using Balancer.Planning;

namespace Balancer.Host.Pool;

/// <summary>Follows how much of its size a guest has touched, from its boot or from when it was first seen.</summary>
internal sealed class TouchWatch
{
    /// <summary>Time for a balloon at 100 MiB/s to take 3 GiB.</summary>
    public static readonly TimeSpan Horizon = TimeSpan.FromSeconds(30);

    private readonly RecentLow _held = new(Horizon);
    private readonly RecentLow _unheld = new(Horizon);

    /// <summary>What it has had and not held for the whole horizon. So a new grant is not part of it.</summary>
    public ByteSize Unheld => _unheld.Value;

    /// <summary>What it has touched within the horizon, and so may touch again within the next.</summary>
    public ByteSize Growth { get; private set; }

    public void Observe(TimeSpan now, ByteSize size, ByteSize held)
    {
        _held.Note(now, held);
        _unheld.Note(now, size.Beyond(held));
        Growth = held - _held.Value;
    }
}
