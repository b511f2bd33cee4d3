using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.VirtioMem;

/// <summary>A virtio-mem device: memory beside the boot memory, which the guest plugs in blocks.</summary>
/// <param name="Address">What its hypervisor needs to find it again.</param>
/// <param name="Requested">What the guest has been asked to plug.</param>
/// <param name="Plugged">What it has plugged. An unplug stops at blocks that the guest cannot empty.</param>
internal sealed record MemoryDevice(
    string Address, ByteSize Capacity, ByteSize Block, ByteSize Requested, ByteSize Plugged);
