namespace Balancer.Simulation.Model;

/// <summary>How a model guest uses its memory, and how wrong its agent is about that.</summary>
internal sealed record GuestTraits
{
    /// <summary>The <see cref="Skew"/> of a loop, which gains next to nothing until all of it fits.</summary>
    public const double Loop = 0.1;

    /// <summary>
    /// With a share x of its set in memory, (1 - x) to this power of its references miss. 1 is uniform.
    /// </summary>
    public double Skew { get; init; } = 1;

    /// <summary>How many times faster than its disk could read them its work touches pages.</summary>
    public double Pace { get; init; } = 20;

    /// <summary>
    /// The part of a growing set that is what it held before, and so need not be read if it was kept.
    /// </summary>
    public double Reuse { get; init; } = 1;

    /// <summary>The part of its set that can leave memory only for swap.</summary>
    public double AnonymousShare { get; init; }

    /// <summary>
    /// The part of each shrink that reclaim takes from pages in use, although colder ones were there.
    /// </summary>
    public double ReclaimError { get; init; }

    /// <summary>The set that its agent finds, over the true one.</summary>
    public double SetBias { get; init; } = 1;

    /// <summary>The price that its agent puts on a miss that has not happened yet, over the true one.</summary>
    public double PriceBias { get; init; } = 1;

    /// <summary>Each measurement's set is off by up to this share.</summary>
    public double Noise { get; init; }

    public int Seed { get; init; }

    public double MissRatio(double memory, double set) =>
        memory >= set ? 0 : Math.Pow(1 - (Math.Max(0, memory) / set), Skew);
}
