using Balancer.Host.Inputs;
using Balancer.Hypervisors;

namespace Balancer.Host.Loop;

internal static class Obstacles
{
    /// <summary>Why the VM cannot be resized now, as a sentence, or null if it can.</summary>
    public static string? Describe(VmFacts vm) => vm.Polled.Reading?.Obstacle switch
    {
        ResizeObstacle.Paused => "It is paused.",
        ResizeObstacle.Migrating => "It is migrating.",
        ResizeObstacle.Starting => "It is starting.",
        ResizeObstacle.Stopping => "It is shutting down.",
        ResizeObstacle.InJob when vm.Platform == Platform.HyperV => "Hyper-V is busy with it, as for a checkpoint.",
        ResizeObstacle.InJob => "It is migrating, or being saved or backed up.",
        ResizeObstacle.Silent => "Its QEMU does not answer.",
        ResizeObstacle.HostDevice => "It has a passed-through host device, so it is left alone.",
        ResizeObstacle.HugePages => "Its memory is in huge pages, which a balloon cannot free, so it is left alone.",
        ResizeObstacle.LockedMemory => "Its memory is locked, which a balloon cannot free, so it is left alone.",
        ResizeObstacle.MemoryDevice => "It has a memory device that vmbal cannot count, so it is left alone.",
        ResizeObstacle.Nested => "It has nested virtualization, which can stop any resize, so it is left alone.",
        ResizeObstacle.NoVirtioMemDriver =>
            "The guest has no virtio-mem driver, or is still booting. In Linux, load virtio_mem.",
        ResizeObstacle.AutoBallooned =>
            $"Proxmox's own ballooning moves it, so it is left alone. Hand it over with: {FixesOf(vm).AutoBallooning}",
        ResizeObstacle.NoBalloonDevice => $"It has no balloon device. {FixesOf(vm).Balloon}",
        ResizeObstacle.NoBalloonDriver when vm.Platform == Platform.HyperV =>
            $"The guest reports no demand, or is still booting. {FixesOf(vm).Driver}",
        ResizeObstacle.NoBalloonDriver =>
            "The guest has no balloon driver, or is still booting. In Linux, load virtio_balloon.",
        _ => null,
    };

    private static Fixes FixesOf(VmFacts vm) => Fixes.For(vm.Platform, vm.Config.Name);
}
