using Balancer.Core.Sizes;

namespace Balancer.Core.Observations;

/// <summary>What a guest has read from all its disks, as its hypervisor counts it. Any of them may start again.</summary>
/// <param name="Waited">The sum of the reads' times, which overlap. Null where the hypervisor does not say.</param>
internal readonly record struct DiskCounters(long? Reads, ByteSize Read, TimeSpan? Waited);
