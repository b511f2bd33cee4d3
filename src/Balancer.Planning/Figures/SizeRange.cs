using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>What is known of a size that was not read at the moment in question.</summary>
internal readonly record struct SizeRange(ByteSize Least, ByteSize Most)
{
    public SizeRange With(ByteSize size) => new(Least.AtMost(size), Most.AtLeast(size));

    public SizeRange Less(ByteSize amount) => new(Least.Beyond(amount), Most.Beyond(amount));

    /// <summary>An earlier figure stands unless the range rules it out.</summary>
    public ByteSize Nearest(ByteSize earlier) => earlier.AtLeast(Least).AtMost(Most);
}
