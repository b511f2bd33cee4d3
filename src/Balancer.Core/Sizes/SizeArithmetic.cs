namespace Balancer.Core.Sizes;

internal static class SizeArithmetic
{
    /// <summary>Targets are whole multiples of this, which is what a Linux balloon moves at a time.</summary>
    public static readonly ByteSize Grain = ByteSize.FromMiB(1);

    /// <summary>No VM is larger, and thousands of sizes up to this add up without overflow.</summary>
    public static readonly ByteSize LargestPlausible = ByteSize.FromGiB(256 * 1024);

    public static bool IsPlausible(this ByteSize size) => size >= ByteSize.Zero && size <= LargestPlausible;

    public static ByteSize AtLeast(this ByteSize size, ByteSize least) => ByteSize.Max(size, least);

    public static ByteSize AtMost(this ByteSize size, ByteSize most) => ByteSize.Min(size, most);

    /// <summary>By how much this exceeds the other, or zero.</summary>
    public static ByteSize Beyond(this ByteSize size, ByteSize other) => (size - other).AtLeast(ByteSize.Zero);

    public static ByteSize DistanceTo(this ByteSize size, ByteSize other) => new(Math.Abs((size - other).Bytes));

    public static ByteSize RoundedDown(this ByteSize size) => new(size.Bytes / Grain.Bytes * Grain.Bytes);

    public static ByteSize RoundedUp(this ByteSize size) => new ByteSize(size.Bytes + Grain.Bytes - 1).RoundedDown();

    public static ByteSize Total<T>(this IEnumerable<T> items, Func<T, ByteSize> size) =>
        new(items.Sum(item => size(item).Bytes));
}
