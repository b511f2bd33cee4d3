using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <summary>Checks the sizes that a hypervisor gives.</summary>
internal static class CredibleSize
{
    /// <summary>Far beyond any VM, and small enough that no sum of sizes overflows.</summary>
    private static readonly ByteSize Largest = ByteSize.FromGiB(256 * 1024);

    public static ByteSize Of(string name, long count, int bytesEach = 1, bool mayBeZero = false) =>
        count >= (mayBeZero ? 0 : 1) && count <= Largest.Bytes / bytesEach
            ? new ByteSize(count * bytesEach)
            : throw new InvalidDataException($"\"{name}\" is {count}");
}
