using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;

namespace Balancer.Host.Tests.Support;

/// <summary>A generated /proc and /sys, in the kernel's formats.</summary>
internal sealed class KernelTree : IDisposable
{
    private readonly Scratch _scratch = new();
    private readonly Dictionary<string, string> _written = [];

    public HostSensors Sensors => new(_scratch.PathOf(""));

    public void Write(string path, string text)
    {
        if (_written.GetValueOrDefault(path) != text)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(_scratch.PathOf(path))!);
            _scratch.Write(path, _written[path] = text);
        }
    }

    public void SetMemory(double totalGiB, double availableGiB, double hugeGiB = 0, double holesGiB = 0) =>
        Write("proc/meminfo", $"""
            MemTotal:       {KiB(totalGiB)} kB
            MemFree:          123456 kB
            MemAvailable:   {KiB(availableGiB)} kB
            SwapCached:            0 kB
            Active(anon):   {KiB(3)} kB
            Inactive(anon): {KiB(holesGiB)} kB
            AnonPages:      {KiB(2)} kB
            Shmem:          {KiB(1)} kB
            HugePages_Total:       0
            Hugetlb:        {KiB(hugeGiB)} kB

            """);

    public void SetHugePageRules(string enabled, int mostEmptyPages)
    {
        Write("sys/kernel/mm/transparent_hugepage/enabled", $"{enabled}\n");
        Write("sys/kernel/mm/transparent_hugepage/khugepaged/max_ptes_none", $"{mostEmptyPages}\n");
    }

    public void SetMerged(double savedGiB) =>
        Write("sys/kernel/mm/ksm/pages_sharing", $"{KiB(savedGiB) * 1024 / Environment.SystemPageSize}\n");

    public void SetZfsCache(double sizeGiB, double minimumGiB) => Write("proc/spl/kstat/zfs/arcstats", $"""
        13 1 0x01 123 33456 8011927357 97451246125
        name                            type data
        c_min                           4    {KiB(minimumGiB) * 1024}
        size                            4    {KiB(sizeGiB) * 1024}
        compressed_size                 4    77

        """);

    public void SetPressure(double swappedOutGiB, double stalledSeconds)
    {
        Write("proc/vmstat", $"pswpin 5\npswpout {KiB(swappedOutGiB) * 1024 / Environment.SystemPageSize}\n");
        Write("proc/pressure/memory", $"""
            some avg10=0.00 avg60=0.00 avg300=0.00 total={(long)(stalledSeconds * 1e6)}
            full avg10=0.00 avg60=0.00 avg300=0.00 total=0

            """);
    }

    /// <summary>The counters of a kernel that was booted without PSI, in pages.</summary>
    public void SetReclaim(double refaulted, double restored, double scannedDirectly) => Write("proc/vmstat", $"""
        workingset_refault_file {(long)refaulted}
        workingset_restore_anon 0
        workingset_restore_file {(long)restored}
        pswpout 0
        pgscan_direct {(long)scannedDirectly}
        pgscan_direct_throttle 0

        """);

    public void SetProcess(int id, double anonymousGiB, double hugeGiB = 0) => Write(
        $"proc/{id}/status",
        $"Name:\tqemu-system-x86\nRssAnon:\t{KiB(anonymousGiB),8} kB\nRssFile:\t 9000000 kB\nRssShmem:\t       0 kB\n"
        + $"HugetlbPages:\t{KiB(hugeGiB),8} kB\n");

    public void EndProcess(int id) => Write($"proc/{id}/status", "Name:\tqemu-system-x86\nState:\tZ (zombie)\n");

    public void GiveKvm(int id) => Link($"proc/{id}/fd/12", "anon_inode:kvm-vm");

    public void Link(string path, string target)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(_scratch.PathOf(path))!);
        File.CreateSymbolicLink(_scratch.PathOf(path), target);
    }

    public void Dispose() => _scratch.Dispose();

    private static long KiB(double gib) => ByteSize.FromGiB(Math.Max(0, gib)).Bytes / 1024;
}
