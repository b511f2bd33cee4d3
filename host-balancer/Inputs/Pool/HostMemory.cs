using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

internal static class HostMemory
{
    /// <summary>The runtime's figure comes second: on Linux it is this service's own cgroup limit.</summary>
    public static ByteSize ReadTotal() =>
        new HostSensors().ReadHost([])?.Total ?? new ByteSize(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    /// <summary>It grows as the square root, since a large host needs little more for itself.</summary>
    public static ByteSize Reserve(ByteSize total) =>
        ByteSize.Min(ByteSize.FromGiB(1 + (Math.Sqrt(total.GiB) / 2)), total / 2);

    public static ByteSize DefaultPool(ByteSize total) => ByteSize.FromMiB(Math.Floor((total - Reserve(total)).MiB));
}
