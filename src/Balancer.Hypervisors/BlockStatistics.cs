using System.Text.Json;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <summary>Adds up QEMU's BlockDeviceStats, which QMP and Proxmox give for each drive.</summary>
internal static class BlockStatistics
{
    /// <summary>Null if there is no drive, or a count of bytes is junk.</summary>
    public static DiskCounters? Total(IReadOnlyList<JsonElement> drives) => drives.Count > 0
        ? Of(Sum(drives, "rd_operations"), Sum(drives, "rd_bytes"), Sum(drives, "rd_total_time_ns"))
        : null;

    public static DiskCounters? Of(long? reads, long? bytes, long? nanoseconds) => bytes is { } read
        ? new DiskCounters(
            reads, new ByteSize(read), nanoseconds is { } waited ? new(waited / TimeSpan.NanosecondsPerTick) : null)
        : null;

    private static long? Sum(IReadOnlyList<JsonElement> drives, string name)
    {
        long sum = 0;
        foreach (var drive in drives)
        {
            // Proxmox may write a number as a string.
            if (drive.ValueKind != JsonValueKind.Object
                || !drive.TryGetProperty(name, out var value)
                || !long.TryParse(value.ToString(), out var figure)
                || figure < 0
                || figure > long.MaxValue - sum)
            {
                return null;
            }

            sum += figure;
        }

        return sum;
    }
}
