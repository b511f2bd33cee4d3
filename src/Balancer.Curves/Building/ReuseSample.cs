using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>One interval's references to one kind of resident page.</summary>
/// <param name="HitsPerSecond">References to pages that were in use a moment ago, by stack distance.</param>
/// <param name="FirstTouchesPerSecond">
/// The latest rate of references to resident pages that were never seen before.
/// </param>
/// <param name="Seen">The pages seen so far. A first touch lies deeper in the stack than all of them.</param>
/// <param name="Unobservable">Pages of this kind whose references the sensor cannot see.</param>
internal sealed record ReuseSample(
    DistanceHistogram HitsPerSecond,
    double FirstTouchesPerSecond,
    ByteSize Seen,
    ByteSize Unobservable = default)
{
    /// <summary>How deep the first touches are expected to go. Null if they could be anywhere.</summary>
    public ByteSize? LikelyExtent { get; init; }

    /// <summary>The sampled references behind <see cref="HitsPerSecond"/>.</summary>
    public int Samples { get; init; }

    /// <summary>References to pages that were long absent, resident or not. They are of no one interval.</summary>
    public DistanceHistogram SlowPerSecond { get; init; } = new();

    public int SlowSamples { get; init; }

    /// <summary>The references a second that would have given one sample in all the time watched so far.</summary>
    public double Resolution { get; init; }

    /// <summary>What stands for a kind of page that no sensor covers.</summary>
    public static ReuseSample Blind(ByteSize resident) => new(new DistanceHistogram(), 0, ByteSize.Zero, resident);
}
