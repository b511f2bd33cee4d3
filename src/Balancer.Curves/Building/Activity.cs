namespace Balancer.Curves.Building;

/// <summary>What a guest has done since it booted or, as a difference, in a period.</summary>
internal readonly record struct Activity
{
    public double Seconds { get; init; }

    /// <summary>Time in which a processor was not idle, summed over processors, as are the next three.</summary>
    public double BusySeconds { get; init; }

    public double IoWaitSeconds { get; init; }

    /// <summary>
    /// Counted in timer ticks, which a busy hypervisor drops, so only its ratio to the next is sound.
    /// </summary>
    public double UserSeconds { get; init; }

    public double KernelSeconds { get; init; }

    /// <summary>The part of <see cref="BusySeconds"/> that the agent took.</summary>
    public double OwnSeconds { get; init; }

    /// <summary>
    /// Time in which something waited for I/O and nothing else could run. Null without pressure figures.
    /// </summary>
    public double? IoStallSeconds { get; init; }

    /// <summary>Time in which something waited for swap or reclaim.</summary>
    public double MemoryStallSeconds { get; init; }

    public double DiskReads { get; init; }

    /// <summary>The summed latency of <see cref="DiskReads"/>.</summary>
    public double DiskReadSeconds { get; init; }

    /// <summary>Pages read from disks for files, through the page cache or past it.</summary>
    public double FilePagesRead { get; init; }

    /// <summary>Of those, the pages that the kernel remembers evicting.</summary>
    public double FileRefaults { get; init; }

    public double FileEvictions { get; init; }

    /// <summary>Pages that were wanted back from swap.</summary>
    public double SwapMisses { get; init; }

    /// <summary>Of those, the ones that read-ahead had not fetched.</summary>
    public double SwapWaits { get; init; }

    public double UnusedSwapReadAhead { get; init; }

    public double PageFaults { get; init; }

    public static Activity operator +(Activity left, Activity right) => Combine(left, right, (a, b) => a + b);

    /// <summary>Some kernel counters step back a little, and a disk's go when it is unplugged.</summary>
    public static Activity operator -(Activity later, Activity earlier) =>
        Combine(later, earlier, (a, b) => Math.Max(a - b, 0));

    private static Activity Combine(Activity left, Activity right, Func<double, double, double> combine) => new()
    {
        Seconds = combine(left.Seconds, right.Seconds),
        BusySeconds = combine(left.BusySeconds, right.BusySeconds),
        UserSeconds = combine(left.UserSeconds, right.UserSeconds),
        KernelSeconds = combine(left.KernelSeconds, right.KernelSeconds),
        OwnSeconds = combine(left.OwnSeconds, right.OwnSeconds),
        IoWaitSeconds = combine(left.IoWaitSeconds, right.IoWaitSeconds),
        IoStallSeconds = left.IoStallSeconds is { } stall ? combine(stall, right.IoStallSeconds ?? 0) : null,
        MemoryStallSeconds = combine(left.MemoryStallSeconds, right.MemoryStallSeconds),
        DiskReads = combine(left.DiskReads, right.DiskReads),
        DiskReadSeconds = combine(left.DiskReadSeconds, right.DiskReadSeconds),
        FilePagesRead = combine(left.FilePagesRead, right.FilePagesRead),
        FileRefaults = combine(left.FileRefaults, right.FileRefaults),
        FileEvictions = combine(left.FileEvictions, right.FileEvictions),
        SwapMisses = combine(left.SwapMisses, right.SwapMisses),
        SwapWaits = combine(left.SwapWaits, right.SwapWaits),
        UnusedSwapReadAhead = combine(left.UnusedSwapReadAhead, right.UnusedSwapReadAhead),
        PageFaults = combine(left.PageFaults, right.PageFaults),
    };
}
