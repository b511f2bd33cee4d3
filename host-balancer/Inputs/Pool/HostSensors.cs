using Balancer.Core.Sizes;
using static Balancer.Host.Inputs.Pool.KernelFiles;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Reads what the kernel says of the host and of the VMs' processes.</summary>
/// <remarks>It reads only counters. A process's maps would wait for that process, and so delay every VM.</remarks>
/// <param name="root">The directory that holds proc and sys.</param>
internal sealed class HostSensors(string root = "/")
{
    /// <summary>QEMU opens KVM early, so it has a low number.</summary>
    private const int DescriptorsSearched = 256;

    public HostDisks Disks { get; } = new(root);

    /// <param name="vmProcesses">Their cgroups' limits count, where they share one.</param>
    /// <returns>Null if the kernel does not say.</returns>
    public HostReading? ReadHost(IReadOnlyList<int> vmProcesses)
    {
        var memory = ReadText(root, "proc/meminfo");
        if (KiB(memory, "MemTotal") is not { Bytes: > 0 } total || KiB(memory, "MemAvailable") is not { } available)
        {
            return null;
        }

        var zfs = ReadText(root, "proc/spl/kstat/zfs/arcstats");
        var events = ReadText(root, "proc/vmstat");
        var stalled = Figure(ReadText(root, "proc/pressure/memory"), "some");
        return new HostReading(total, available)
        {
            HugePages = KiB(memory, "Hugetlb") ?? ByteSize.Zero,
            HugePageHoles = HolesIn(memory),
            RefillsHugePages = RefillsHugePages(),
            Merged = Pages(Number(ReadText(root, "sys/kernel/mm/ksm/pages_sharing"))).AtMost(total),
            SwapFree = ReadText(root, "proc/swaps").Split('\n').Total(FreeOnDisk),
            ZfsCache = Figure(zfs, "size") is { } cache ? new ByteSize(cache) : null,
            ZfsCacheMinimum = new ByteSize(Figure(zfs, "c_min") ?? 0),
            SwappedOut = Pages(Figure(events, "pswpout")),
            Stalled = TimeSpan.FromMicroseconds(stalled ?? EstimateStallMicroseconds(events)),
            HasPsi = stalled is not null,
            Limit = CgroupLimit.SharedBy(root, vmProcesses, total),
        };
    }

    /// <summary>One figure alone, which is cheap enough to read in every round.</summary>
    public ByteSize? ReadAvailable() => KiB(ReadText(root, "proc/meminfo"), "MemAvailable");

    /// <summary>What a process holds that the host could get back only by swapping. Null if it is not there.</summary>
    public ByteSize? ReadResident(int process)
    {
        var status = ReadText(root, $"proc/{process}/status");
        var shared = KiB(status, "RssShmem") ?? ByteSize.Zero;
        var huge = KiB(status, "HugetlbPages") ?? ByteSize.Zero;
        return KiB(status, "RssAnon") + shared + huge;
    }

    /// <summary>The time that a VM's processors have run: in KVM, or else in its process's own code.</summary>
    public TimeSpan? ReadGuestTime(int process)
    {
        // Counted as in proc_pid_stat(5), where the third follows the name. A name may hold anything.
        const int First = 3, User = 14, Guest = 43;
        const double TicksPerSecond = 100;

        var text = ReadText(root, $"proc/{process}/stat");
        var fields = text[(text.LastIndexOf(')') + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries);
        var ticks = Field(Guest) is > 0 and var inKvm ? inKvm : Field(User);
        return ticks is null ? null : TimeSpan.FromSeconds(ticks.Value / TicksPerSecond);

        long? Field(int number) => Number(fields.ElementAtOrDefault(number - First) ?? "");
    }

    /// <summary>False too where the process's descriptors may not be read.</summary>
    public bool UsesKvm(int process)
    {
        try
        {
            // By number, since listing them looks at each open file, whose file system may hang.
            var descriptors = Path.Join(root, $"proc/{process}/fd");
            return Enumerable.Range(0, DescriptorsSearched)
                .Any(number => new FileInfo($"{descriptors}/{number}").LinkTarget == "anon_inode:kvm-vm");
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static ByteSize? KiB(string text, string key) =>
        Figure(text, key) is { } kib ? ByteSize.FromKiB(kib) : null;

    private static ByteSize Pages(long? count) => new((count ?? 0) * Environment.SystemPageSize);

    /// <summary>
    /// Prices the two things that PSI times: reading back a page that was in active use, and a task's own search for
    /// pages to evict. Plain refaults would not do, since a backup that reads large files again has those too.
    /// </summary>
    private static long EstimateStallMicroseconds(string events)
    {
        const int ReadFromFastDisk = 100;
        const int Scan = 1;

        var restored = Figure(events, "workingset_restore_file") + Figure(events, "workingset_restore_anon");
        return ((restored ?? 0) * ReadFromFastDisk) + ((Figure(events, "pgscan_direct") ?? 0) * Scan);
    }

    /// <summary>What is on the lists of anonymous memory, yet belongs to no process, tmpfs or swap.</summary>
    private static ByteSize HolesIn(string memory)
    {
        var listed = KiB(memory, "Active(anon)") + KiB(memory, "Inactive(anon)");
        var owned = KiB(memory, "AnonPages") + KiB(memory, "Shmem") + KiB(memory, "SwapCached");
        return (listed - owned)?.AtLeast(ByteSize.Zero) ?? ByteSize.Zero;
    }

    /// <summary>A line of /proc/swaps gives a name, a type, the size and the use in KiB, and a priority.</summary>
    private static ByteSize FreeOnDisk(string line) =>
        line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) is [var name, _, var size, var used, _]
        && !name.StartsWith("/dev/zram", StringComparison.Ordinal)
        && Number(size) - Number(used) is > 0 and var free
            ? ByteSize.FromKiB(free)
            : ByteSize.Zero;

    private bool RefillsHugePages()
    {
        const string Settings = "sys/kernel/mm/transparent_hugepage";

        return !ReadText(root, Settings, "enabled").Contains("[never]", StringComparison.Ordinal)
            && Number(ReadText(root, Settings, "khugepaged/max_ptes_none")) > 0;
    }
}
