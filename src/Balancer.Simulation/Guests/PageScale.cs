using System.Numerics;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Guests;

/// <summary>How many real pages one simulated page stands for, which keeps a large guest as cheap as a small.</summary>
internal readonly struct PageScale(ByteSize memory)
{
    /// <summary>As many as the agent samples by default.</summary>
    private const int AgentSamples = 2048;

    /// <summary>A miss on a page that stands for more than this stalls a guest for a noticeable time.</summary>
    private const int SmoothStride = 64;

    private const int MostPagesPerSample = 8;

    /// <summary>The agent watches one real page in this many.</summary>
    public int AgentStride { get; } =
        (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(memory.Pages / AgentSamples, 2));

    public int Stride => Math.Clamp(SmoothStride, AgentStride / MostPagesPerSample, AgentStride);

    /// <summary>The agent watches one simulated page in this many.</summary>
    public int PagesPerSample => AgentStride / Stride;

    public int PagesIn(ByteSize size) => (int)Math.Max(1, Math.Round(size.Pages / Stride));

    public ByteSize SizeOf(int pages) => ByteSize.FromPages((double)pages * Stride);
}
