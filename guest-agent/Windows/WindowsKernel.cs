using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Balancer.Core.Sizes;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Windows;

[SupportedOSPlatform("windows")]
internal sealed unsafe partial class WindowsKernel : IWindowsKernel
{
    private const int PerformanceClass = 2;
    private const int MemoryListClass = 80;
    private const int ProfileSingleProcessPrivilege = 13;
    private const uint DiskPerformanceCode = 0x70020;
    private const int MostDisks = 32;
    private const double TicksPerSecond = TimeSpan.TicksPerSecond;

    private readonly List<SafeFileHandle> _disks = [.. Enumerable.Range(0, MostDisks).Select(OpenDisk)];

    public WindowsKernel()
    {
        _ = RtlAdjustPrivilege(ProfileSingleProcessPrivilege, enable: true, currentThread: false, out _);
        _disks.RemoveAll(disk => disk.IsInvalid);
    }

    /// <summary>Raises the agent's priority, and sets a hard minimum for its working set.</summary>
    public static bool KeepResident()
    {
        const uint HardMinimum = 1;
        const nuint Minimum = 48 << 20;

        using var self = Process.GetCurrentProcess();
        self.PriorityClass = ProcessPriorityClass.AboveNormal;
        return SetProcessWorkingSetSizeEx(self.SafeHandle, Minimum, Minimum * 4, HardMinimum);
    }

    public KernelReading Read()
    {
        // MEMORYSTATUSEX: its length and a percentage, then the physical total and six more sizes.
        var status = stackalloc long[8];
        status[0] = 8 * sizeof(long);
        if (!GlobalMemoryStatusEx(status) || !GetSystemTimes(out var idle, out var kernel, out var user))
        {
            throw new IOException($"Windows does not tell its memory: {Marshal.GetLastPInvokeErrorMessage()}");
        }

        var counters = Query<PerformanceInformation>(PerformanceClass)
            ?? throw new IOException("Windows does not tell its paging counters");
        var disks = _disks.Select(ReadDisk).OfType<DiskPerformance>().ToList();
        return new KernelReading(Environment.TickCount64 / 1000.0, new ByteSize(status[1]), counters)
        {
            Lists = Query<MemoryLists>(MemoryListClass),
            UserSeconds = user / TicksPerSecond,
            KernelSeconds = (kernel - idle) / TicksPerSecond,
            DiskReads = disks.Count == 0
                ? null
                : (disks.Sum(disk => disk.Reads), disks.Sum(disk => disk.ReadTime) / TicksPerSecond),
        };
    }

    public IDisposable Trace(Action<HardFault> onFault) => EtwTrace.Start(onFault);

    public void Dispose() => _disks.ForEach(disk => disk.Dispose());

    private static T? Query<T>(int informationClass)
        where T : unmanaged
    {
        var answer = default(T);
        return NtQuerySystemInformation(informationClass, &answer, sizeof(T), out _) >= 0 ? answer : null;
    }

    /// <summary>With no access to its data, which the query does not need.</summary>
    private static SafeFileHandle OpenDisk(int number) =>
        CreateFileW($@"\\.\PhysicalDrive{number}", access: 0, FileShare.ReadWrite, 0, FileMode.Open, flags: 0, 0);

    private static DiskPerformance? ReadDisk(SafeFileHandle disk)
    {
        var answer = default(DiskPerformance);
        var length = Unsafe.SizeOf<DiskPerformance>();
        return DeviceIoControl(disk, DiskPerformanceCode, null, 0, &answer, length, out _, 0) ? answer : null;
    }

    [LibraryImport("ntdll")]
    private static partial int NtQuerySystemInformation(int informationClass, void* answer, int length, out int used);

    [LibraryImport("ntdll")]
    private static partial int RtlAdjustPrivilege(
        int privilege,
        [MarshalAs(UnmanagedType.U1)] bool enable,
        [MarshalAs(UnmanagedType.U1)] bool currentThread,
        out byte wasEnabled);

    [LibraryImport("kernel32", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool GlobalMemoryStatusEx(long* status);

    [LibraryImport("kernel32", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool GetSystemTimes(out long idle, out long kernelWithIdle, out long user);

    [LibraryImport("kernel32")]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool SetProcessWorkingSetSizeEx(SafeHandle process, nuint least, nuint most, uint flags);

    [LibraryImport("kernel32", StringMarshalling = StringMarshalling.Utf16)]
    private static partial SafeFileHandle CreateFileW(
        string path, uint access, FileShare share, nint security, FileMode mode, uint flags, nint template);

    [LibraryImport("kernel32")]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool DeviceIoControl(
        SafeFileHandle device, uint code, void* input, int inputLength, void* output, int length,
        out int used, nint overlapped);
}
