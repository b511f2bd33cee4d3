using System.Numerics;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;

namespace Balancer.Agent.Sensing;

/// <summary>How thinly pages are sampled, so that the agent's cost grows far more slowly than the guest.</summary>
internal sealed class SamplePlan(SensorOptions options, ByteSize ram)
{
    public const int LeastSamples = 2048;
    public const int MostSamples = 8192;

    /// <summary>How far the stacks reach, in multiples of the guest's RAM.</summary>
    private const int Reach = 4;

    /// <summary>DAMON would merge neighbouring frames, and a filter needs at least one bit to test.</summary>
    private const int LeastStride = 2;

    /// <summary>The sample grows once a page of it would stand for more than this.</summary>
    private static readonly ByteSize CoarsestGrain = ByteSize.FromMiB(8);

    public int Samples =>
        options.Samples ?? (int)Math.Clamp(Math.Ceiling(ram / CoarsestGrain), LeastSamples, MostSamples);

    /// <summary>A power of two: one page in this many is sampled.</summary>
    public int Stride => (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(ram.Pages / Samples, LeastStride));

    /// <summary>The most sampled pages that a stack holds.</summary>
    public int Capacity => Samples * Reach;

    public ReuseRecorder NewRecorder() => new(options.NewStack(), Stride, Capacity);

    public GhostStack NewGhosts() => new(options.NewStack(), Capacity);
}
