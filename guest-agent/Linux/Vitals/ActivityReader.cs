using System.Text;
using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>Reads the kernel's running totals of processor time, stall and paging.</summary>
internal sealed class ActivityReader : IDisposable
{
    private const double TicksPerSecond = 100;
    private const double KiBPerPage = ByteSize.BytesPerPage / 1024.0;

    /// <summary>How soon a disk or a processor that was plugged in is noticed.</summary>
    private const double SecondsPerListing = 10;

    private readonly TimeProvider _time;
    private readonly long _started;
    private readonly double _uptimeAtStart;
    private readonly KernelFile _vmstat;
    private readonly KernelFile _stat;
    private readonly KernelFile _ownStat;
    private readonly KernelFile? _ioPressure;
    private readonly KernelFile? _memoryPressure;
    private readonly Disks _disks;
    private double _listedAt;
    private (double Uptime, double Seconds) _processorTime;

    public ActivityReader(string root, TimeProvider time)
    {
        _time = time;
        _started = time.GetTimestamp();
        _uptimeAtStart = UptimeOf(Encoding.ASCII.GetBytes(KernelFile.ReadText($"{root}/proc/uptime")));
        _vmstat = KernelFile.Open($"{root}/proc/vmstat");
        _stat = KernelFile.Open($"{root}/proc/stat");
        (Processors, _listedAt) = (CountProcessors(), _uptimeAtStart);
        _ownStat = KernelFile.Open($"{root}/proc/self/stat");
        _ioPressure = KernelFile.TryOpen($"{root}/proc/pressure/io");
        _memoryPressure = KernelFile.TryOpen($"{root}/proc/pressure/memory");
        _disks = new Disks(root);

        // A kernel built with pressure figures but booted without them may still show the files.
        HasPressure = _ioPressure is not null && !_ioPressure.ReadAll().IsEmpty;
    }

    public bool HasPressure { get; }

    /// <summary>Those that are online, as of a recent reading.</summary>
    public int Processors { get; private set; }

    public (Activity SinceBoot, ByteSize Balloon) Read()
    {
        var text = _vmstat.ReadAll();
        var balloon = BalloonOf(text);
        var fromDevices = text.Figure("pswpin "u8);

        // A page that zswap gives back never reaches a device, but it was missed all the same.
        var swapIns = fromDevices + text.Figure("zswpin "u8);
        var (readAhead, readAheadHits) = (text.Figure("swap_ra "u8), text.Figure("swap_ra_hit "u8));
        var activity = new Activity
        {
            Seconds = _uptimeAtStart + _time.GetElapsedTime(_started).TotalSeconds,
            FilePagesRead = (text.Figure("pgpgin "u8) / KiBPerPage) - fromDevices,
            FileRefaults = text.Figure("workingset_refault_file "u8) + text.Figure("workingset_refault "u8),
            FileEvictions = text.Figure("pgsteal_file "u8),
            SwapMisses = swapIns - readAhead + readAheadHits,
            SwapWaits = swapIns - readAhead,
            UnusedSwapReadAhead = readAhead - readAheadHits,
            PageFaults = text.Figure("pgfault "u8),
        };
        activity = WithStall(WithDisks(WithProcessorTime(activity)));
        if (activity.Seconds - _listedAt >= SecondsPerListing)
        {
            (Processors, _listedAt) = (CountProcessors(), activity.Seconds);
            _disks.List();
        }

        return (activity, balloon);
    }

    public void Dispose()
    {
        _disks.Dispose();
        _memoryPressure?.Dispose();
        _ioPressure?.Dispose();
        _ownStat.Dispose();
        _stat.Dispose();
        _vmstat.Dispose();
    }

    public static ByteSize BalloonOf(ReadOnlySpan<byte> vmstat) =>
        ByteSize.FromPages(vmstat.Figure("balloon_inflate "u8) - vmstat.Figure("balloon_deflate "u8));

    private static double UptimeOf(ReadOnlySpan<byte> text) => text.Number(0) + (text.Number(1) / 100.0);

    public static double StallSeconds(ReadOnlySpan<byte> pressure, ReadOnlySpan<byte> kind)
    {
        var line = pressure.LineAfter(kind);
        return line[(line.LastIndexOf((byte)'=') + 1)..].Number(0) / 1e6;
    }

    private int CountProcessors() => _stat.ReadAll().Count("\ncpu"u8);

    private Activity WithProcessorTime(Activity activity)
    {
        var passed = activity.Seconds - _processorTime.Uptime;
        _processorTime = (activity.Seconds, _processorTime.Seconds + (passed * Processors));

        // The agent's own work is neither paging nor useful. After the program's name, its utime and stime are the
        // eleventh and twelfth numbers.
        var own = _ownStat.ReadAll();
        own = own[own.LastIndexOf((byte)')')..];
        var (ownUser, ownKernel) = (own.Number(10), own.Number(11));

        // user, nice, system, idle, iowait, irq, softirq. The rest of the file is long and of no use.
        Span<byte> buffer = stackalloc byte[256];
        ReadOnlySpan<byte> all = buffer[.._stat.ReadAt(buffer, 0)];
        return activity with
        {
            BusySeconds = _processorTime.Seconds - ((all.Number(3) + all.Number(4)) / TicksPerSecond),
            UserSeconds = (all.Number(0) + all.Number(1) - ownUser) / TicksPerSecond,
            KernelSeconds = (all.Number(2) + all.Number(5) + all.Number(6) - ownKernel) / TicksPerSecond,
            OwnSeconds = (ownUser + ownKernel) / TicksPerSecond,
            IoWaitSeconds = all.Number(4) / TicksPerSecond,
        };
    }

    private Activity WithDisks(Activity activity)
    {
        var (reads, seconds) = _disks.Read();
        return activity with { DiskReads = reads, DiskReadSeconds = seconds };
    }

    private Activity WithStall(Activity activity) => !HasPressure
        ? activity
        : activity with
        {
            IoStallSeconds = StallSeconds(_ioPressure!.ReadAll(), "full "u8),
            MemoryStallSeconds = StallSeconds(_memoryPressure is null ? [] : _memoryPressure.ReadAll(), "some "u8),
        };
}
