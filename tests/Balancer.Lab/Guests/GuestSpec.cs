using Balancer.Core.Sizes;
using Balancer.Lab.Images;

namespace Balancer.Lab.Guests;

/// <summary>What a guest is made of.</summary>
internal sealed record GuestSpec
{
    public string Name { get; init; } = "guest";

    public string KernelName { get; init; } = Kernel.Default;

    public string KernelArguments { get; init; } = "";

    public ByteSize Memory { get; init; } = ByteSize.FromMiB(512);

    /// <summary>Room for memory devices: how much they may add to <see cref="Memory"/> together.</summary>
    public ByteSize PluggableMemory { get; init; }

    /// <summary>Slots for DIMMs, which virtio-mem does not need.</summary>
    public int MemorySlots { get; init; }

    /// <summary>Added to QEMU's command line. Relative paths are in the guest's scratch directory.</summary>
    public IReadOnlyList<string> ExtraArguments { get; init; } = [];

    /// <summary>More kernel modules to load at boot, such as virtio_mem. Those that they need come along.</summary>
    public IReadOnlyList<string> Modules { get; init; } = [];

    public int Cpus { get; init; } = 1;

    /// <summary>Zero for a guest without swap.</summary>
    public ByteSize Swap { get; init; } = ByteSize.FromGiB(1);

    /// <summary>The limit of each disk, which gives a miss a steady price. Zero lifts it.</summary>
    public int Iops { get; init; } = 3000;

    /// <summary>False leaves the module out. It has no effect on a kernel with the driver built in.</summary>
    public bool BalloonDriver { get; init; } = true;

    /// <summary>Whether the guest may take pages back from its balloon before it kills. Plain QEMU only.</summary>
    public bool DeflatesOnOom { get; init; }

    /// <summary>The host's cgroup that its QEMU starts in. Plain QEMU only.</summary>
    public HostCgroup? Cgroup { get; init; }

    /// <summary>Otherwise a reset, as after a panic, ends the guest.</summary>
    public bool CanReboot { get; init; }

    /// <summary>What vmbal is told. Short, since lab guests have finished booting before the service starts.</summary>
    public TimeSpan BootHold { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>Further settings that its owner states to vmbal, such as min or swap.</summary>
    public IReadOnlyList<(string Key, string Value)> Stated { get; init; } = [];

    /// <summary>Files for the root, which is in memory.</summary>
    public IReadOnlyList<GuestFile> Files { get; init; } = [];

    public IReadOnlyList<DataSet> Data { get; init; } = [];

    /// <summary>Programs of the host to put on the data disk, with their libraries.</summary>
    public IReadOnlyList<string> Programs { get; init; } = [];

    /// <summary>Directories of the host to put below /data by their whole path, with their libraries.</summary>
    public IReadOnlyList<string> Directories { get; init; } = [];
}

internal sealed record GuestFile(string HostPath, string GuestPath)
{
    /// <summary>A file that goes on the guest's PATH under its own name.</summary>
    public static GuestFile Program(string hostPath) =>
        new(hostPath, $"{FileTree.ProgramDirectory}/{Path.GetFileName(hostPath)}");
}

/// <summary>The file /data/NAME or, with a count above 1, a directory of that many files sharing the size.</summary>
internal sealed record DataSet(string Name, ByteSize Size, int Count = 1);
