using System.Numerics;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;

namespace Balancer.Agent.Sensing;

/// <summary>How thinly pages are sampled, so that the agent's cost does not grow with the guest.</summary>
internal sealed class SamplePlan(SensorOptions options, ByteSize ram)
{
    /// <summary>How far the stacks reach, in multiples of the guest's RAM.</summary>
    private const int Reach = 4;

    /// <summary>DAMON would merge neighbouring frames, and a filter needs at least one bit to test.</summary>
    private const int LeastStride = 2;

    /// <summary>A power of two: one page in this many is sampled.</summary>
    public int Stride { get; } =
        (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(ram.Pages / options.Samples, LeastStride));

    /// <summary>The most sampled pages that a stack holds.</summary>
    public int Capacity => options.Samples * Reach;

    public ReuseRecorder NewRecorder() => new(options.NewStack(), Stride, Capacity);

    public GhostStack NewGhosts() => new(options.NewStack(), Capacity);
}
