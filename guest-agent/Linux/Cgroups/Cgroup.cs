using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cgroups;

/// <summary>Reads one cgroup's figures, in the terms that serve for a whole guest.</summary>
internal readonly record struct Cgroup(string Directory)
{
    public const string UsualRoot = "/sys/fs/cgroup";

    private const double MicrosecondsPerSecond = 1e6;

    public bool HasMemoryFigures => File.Exists($"{Directory}/memory.stat");

    public ByteSize Use => new(Read("memory.current").Number(0));

    public MemoryLevels ReadLevels()
    {
        var swapped = Read("memory.swap.current").Number(0);
        var text = Read("memory.stat");
        var anonymous = new ByteSize(text.Figure("active_anon "u8) + text.Figure("inactive_anon "u8));
        var resident = anonymous + new ByteSize(text.Figure("active_file "u8) + text.Figure("inactive_file "u8));
        var mapped = new ByteSize(text.Figure("anon "u8) + text.Figure("file_mapped "u8));
        return new MemoryLevels
        {
            Size = resident + new ByteSize(text.Figure("kernel "u8) + text.Figure("unevictable "u8)),
            Resident = resident,
            Mapped = ByteSize.Min(mapped, resident),
            Anonymous = anonymous,
            SwappedOut = new ByteSize(swapped),

            // Whether its cold pages can leave is a matter for the guest as a whole.
            SwapFree = anonymous,
        };
    }

    /// <summary>The kernel keeps no count of a cgroup's first reads, so only refaults are among the reads.</summary>
    public Activity ReadActivity(double uptime)
    {
        var ioStall = ActivityReader.StallSeconds(Read("io.pressure"), "full "u8);
        var memoryStall = ActivityReader.StallSeconds(Read("memory.pressure"), "some "u8);
        var text = Read("cpu.stat");
        var user = text.Figure("user_usec "u8) / MicrosecondsPerSecond;
        var kernel = text.Figure("system_usec "u8) / MicrosecondsPerSecond;
        text = Read("memory.stat");
        var files = text.Figure("workingset_refault_file "u8);
        var swap = text.Figure("workingset_refault_anon "u8);
        return new Activity
        {
            Seconds = uptime,
            BusySeconds = user + kernel,
            UserSeconds = user,
            KernelSeconds = kernel,
            IoWaitSeconds = ioStall,
            IoStallSeconds = ioStall,
            MemoryStallSeconds = memoryStall,
            DiskReads = files + swap,
            DiskReadSeconds = ioStall,
            FilePagesRead = files,
            FileRefaults = files,
            SwapMisses = swap,
            SwapWaits = swap,
        };
    }

    /// <summary>Empty once the cgroup is gone, and valid until the next read.</summary>
    private ReadOnlySpan<byte> Read(string name) => KernelFile.ReadOnce($"{Directory}/{name}");
}
