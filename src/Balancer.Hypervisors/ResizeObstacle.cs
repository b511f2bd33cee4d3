namespace Balancer.Hypervisors;

internal enum ResizeObstacle
{
    Paused,
    Migrating,
    NoBalloonDevice,
    NoBalloonDriver,
    Starting,
    Stopping,

    /// <summary>Being migrated out, saved, dumped or backed up.</summary>
    InJob,

    /// <summary>Its QEMU has never answered, so its size is the one on record.</summary>
    Silent,
    HostDevice,
    HugePages,
    LockedMemory,

    /// <summary>It has a memory device that is neither a DIMM nor virtio-mem.</summary>
    MemoryDevice,
    NoVirtioMemDriver,

    /// <summary>The hypervisor's own balancer is set to move it.</summary>
    AutoBallooned,

    /// <summary>It may run Hyper-V itself, and then cannot be resized.</summary>
    Nested,
}

internal static class ResizeObstacles
{
    /// <summary>Whether the host keeps all of such a VM's memory, wherever its balloon is.</summary>
    public static bool PinsMemory(this ResizeObstacle obstacle) =>
        obstacle is ResizeObstacle.HostDevice or ResizeObstacle.HugePages or ResizeObstacle.LockedMemory;
}
