using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>ZFS keeps a cache of its own, the ARC, which meminfo shows as used by the kernel.</summary>
internal static class ZfsCache
{
    public const string Statistics = "/proc/spl/kstat/zfs/arcstats";

    /// <summary>What its shrinker gives up under pressure: clean buffers, as far as they exceed its minimum.</summary>
    public static ByteSize Evictable(ReadOnlySpan<byte> statistics)
    {
        var clean = Value(statistics, "mru_evictable_data "u8) + Value(statistics, "mru_evictable_metadata "u8)
            + Value(statistics, "mfu_evictable_data "u8) + Value(statistics, "mfu_evictable_metadata "u8);
        var aboveMinimum = Value(statistics, "size "u8) - Value(statistics, "c_min "u8);
        return new ByteSize(Math.Clamp(aboveMinimum, 0, clean));
    }

    /// <summary>A line has a name, a type and a value.</summary>
    private static long Value(ReadOnlySpan<byte> statistics, ReadOnlySpan<byte> name) =>
        statistics.LineAfter(name).Number(1);
}
