using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Follows how much of its size a guest has touched, from its boot or from when it was first seen.</summary>
internal sealed class TouchWatch
{
    private static readonly TimeSpan LongestCatchUp = TimeSpan.FromMinutes(10);

    /// <summary>The slowest that the lab has measured.</summary>
    private static readonly ByteSize BalloonPerSecond = ByteSize.FromMiB(40);

    private readonly RecentLow _held = new();
    private readonly RecentLow _unheld = new();

    /// <summary>What it has had and not held for some time. So a new grant is not part of it.</summary>
    public ByteSize Unheld => _unheld.Value;

    /// <summary>What it touched in as long as its balloon would need, and so may touch meanwhile.</summary>
    public ByteSize Growth { get; private set; }

    /// <param name="surplus">What its balloon would have to take if every guest touched all its memory.</param>
    public void Observe(TimeSpan now, ByteSize size, ByteSize held, ByteSize surplus)
    {
        var seconds = Math.Clamp(
            surplus / BalloonPerSecond, SteadyLimit.RisesAfter.TotalSeconds, LongestCatchUp.TotalSeconds);
        _held.Note(now, held, TimeSpan.FromSeconds(seconds));
        _unheld.Note(now, size.Beyond(held), SteadyLimit.RisesAfter);
        Growth = held - _held.Value;
    }
}
