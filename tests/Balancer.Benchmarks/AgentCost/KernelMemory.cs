using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.AgentCost;

internal static class KernelMemory
{
    /// <summary>Its objects, stacks, page tables and trace buffers, once its caches are dropped.</summary>
    public static async Task<ByteSize> ReadAsync(LabGuest guest, CancellationToken cancellation)
    {
        var kib = await guest.Shell.RunAsync(
            """
            [ -d /run/tracing ] || { mkdir /run/tracing && mount -t tracefs none /run/tracing; }
            buffers=$(cat /run/tracing/instances/*/buffer_total_size_kb 2>/dev/null || echo 0)
            echo 2 >/proc/sys/vm/drop_caches; sleep 1
            awk "/^(Slab|KernelStack|PageTables|Percpu):/ { sum += \$2 } END { print sum + $buffers }" /proc/meminfo
            """,
            cancellation);
        return ByteSize.FromKiB(long.Parse(kib, CultureInfo.InvariantCulture));
    }
}
