using System.Globalization;

namespace Balancer.Core.Sizes;

/// <summary>An amount of memory. One type for all of them, because hypervisors and kernels disagree on units.</summary>
internal readonly record struct ByteSize(long Bytes) : IComparable<ByteSize>
{
    public const int BytesPerPage = 4096;

    private const long BytesPerKiB = 1L << 10;
    private const long BytesPerMiB = 1L << 20;
    private const long BytesPerGiB = 1L << 30;

    public static ByteSize Zero => default;

    /// <summary>The size in 4 KiB pages, the unit in which misses are counted.</summary>
    public double Pages => (double)Bytes / BytesPerPage;

    public double MiB => (double)Bytes / BytesPerMiB;

    public double GiB => (double)Bytes / BytesPerGiB;

    public static ByteSize FromPages(double pages) => new((long)(pages * BytesPerPage));

    public static ByteSize FromKiB(long kib) => new(kib * BytesPerKiB);

    public static ByteSize FromMiB(double mib) => new((long)(mib * BytesPerMiB));

    public static ByteSize FromGiB(double gib) => new((long)(gib * BytesPerGiB));

    public static ByteSize Min(ByteSize left, ByteSize right) => left < right ? left : right;

    public static ByteSize Max(ByteSize left, ByteSize right) => left > right ? left : right;

    public static ByteSize operator +(ByteSize left, ByteSize right) => new(left.Bytes + right.Bytes);

    public static ByteSize operator -(ByteSize left, ByteSize right) => new(left.Bytes - right.Bytes);

    public static ByteSize operator *(ByteSize size, double factor) => new((long)(size.Bytes * factor));

    public static ByteSize operator /(ByteSize size, double divisor) => new((long)(size.Bytes / divisor));

    public static double operator /(ByteSize left, ByteSize right) => (double)left.Bytes / right.Bytes;

    public static bool operator <(ByteSize left, ByteSize right) => left.Bytes < right.Bytes;

    public static bool operator >(ByteSize left, ByteSize right) => left.Bytes > right.Bytes;

    public static bool operator <=(ByteSize left, ByteSize right) => left.Bytes <= right.Bytes;

    public static bool operator >=(ByteSize left, ByteSize right) => left.Bytes >= right.Bytes;

    public int CompareTo(ByteSize other) => Bytes.CompareTo(other.Bytes);

    public override string ToString() => Math.Abs((double)Bytes) switch
    {
        >= BytesPerGiB => string.Create(CultureInfo.InvariantCulture, $"{GiB:0.##} GiB"),
        >= BytesPerMiB => string.Create(CultureInfo.InvariantCulture, $"{MiB:0} MiB"),
        >= BytesPerKiB => string.Create(CultureInfo.InvariantCulture, $"{Bytes / BytesPerKiB} KiB"),
        _ => string.Create(CultureInfo.InvariantCulture, $"{Bytes} B"),
    };
}
