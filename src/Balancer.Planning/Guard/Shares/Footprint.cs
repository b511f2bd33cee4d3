using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Shares;

/// <summary>
/// Turns a VM's sizes into what they cost the pool, and back. The two differ only for a VM with memory that it has
/// not touched: that part is free to keep, and taking it frees nothing.
/// </summary>
/// <param name="Size">The most that it may hold now.</param>
internal readonly record struct Footprint(ByteSize Size, ByteSize Untouched, ByteSize Target)
{
    public ByteSize Counted => Size - Untouched;

    public ByteSize CostOf(ByteSize size) => size > Size ? size - Untouched : size.AtMost(Counted);

    public ByteSize SizeFor(ByteSize cost) => (cost - Counted) switch
    {
        _ when Untouched == ByteSize.Zero => cost,
        var more when more >= SizeArithmetic.Grain => cost + Untouched,
        var more when more + SizeArithmetic.Grain > ByteSize.Zero => Target.AtLeast(cost),
        _ => cost,
    };
}
