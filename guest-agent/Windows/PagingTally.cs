using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Agent.Windows;

/// <summary>Turns Windows' readings into the levels and running totals that the tracking logic takes.</summary>
internal sealed class PagingTally
{
    /// <summary>For a read where no disk tells its latency: a networked solid-state disk's.</summary>
    private const double AssumedReadSeconds = 0.0005;

    /// <summary>With less available than this share, Windows is trimming working sets.</summary>
    private const double TightShare = 0.1;

    /// <summary>What a balloon should leave available, for Windows to go on without trimming.</summary>
    private static readonly ByteSize LeastAvailable = ByteSize.FromMiB(128);

    private KernelReading? _last;

    public Activity SinceStart { get; private set; }

    /// <summary>The pages that were taken back from the standby and modified lists.</summary>
    public double Transitions { get; private set; }

    public static MemoryLevels LevelsOf(KernelReading reading)
    {
        var (total, counters) = (reading.Total, reading.Counters);
        var available = ByteSize.Min(ByteSize.FromPages(counters.AvailablePages), total);

        // Without the lists, all that is available may be cache.
        var free = reading.Lists is { } lists ? ByteSize.FromPages(lists.Zeroed + lists.Free) : ByteSize.Zero;
        free = ByteSize.Min(free, available);
        var kernel = ByteSize.Min(ByteSize.FromPages(counters.NonPagedPoolPages), total - available);
        var inWorkingSets = total - available - kernel;
        var commitLeft = ByteSize.FromPages(Math.Max((double)counters.CommitLimit - counters.CommittedPages, 0));
        return new MemoryLevels
        {
            Size = total,
            Resident = total - free - kernel,
            Mapped = inWorkingSets,
            Free = free,

            // Windows refuses an allocation past its commit limit, and that limit falls with its memory.
            BalloonLimit = total - ByteSize.Max(ByteSize.Min(available, commitLeft) - LeastAvailable, ByteSize.Zero),
            SwapFree = commitLeft,
        };
    }

    public void Add(KernelReading reading)
    {
        var before = _last ?? reading;
        _last = reading;
        Transitions += Rise(counters => counters.TransitionFaults);

        var (pagesRead, requests) = (Rise(counters => counters.PagesRead), Rise(counters => counters.PageReadRequests));
        var (user, kernel) = (reading.UserSeconds - before.UserSeconds, reading.KernelSeconds - before.KernelSeconds);
        var waiting = requests * SecondsPerRead(before, reading);

        // In a steady state as much comes back from the page file as goes there.
        var fromPageFile = Math.Min(pagesRead, Rise(counters => counters.PageFilePagesWritten));
        var fromFiles = pagesRead - fromPageFile;
        var isTight = reading.Counters.AvailablePages < reading.Total.Pages * TightShare;
        var evicted = reading.Lists?.Repurposed.SumFrom(0) - before.Lists?.Repurposed.SumFrom(0)
            ?? (isTight ? pagesRead : 0);
        var period = new Activity
        {
            BusySeconds = user + kernel,
            UserSeconds = user,
            KernelSeconds = kernel,
            IoWaitSeconds = waiting,
            DiskReads = requests,
            DiskReadSeconds = waiting,
            FilePagesRead = fromFiles,
            FileRefaults = Math.Clamp(evicted, 0, fromFiles),
            FileEvictions = Math.Max(evicted, 0),
            SwapMisses = fromPageFile,
            SwapWaits = pagesRead > 0 ? requests * fromPageFile / pagesRead : 0,
            PageFaults = Rise(counters => counters.PageFaults),
        };
        SinceStart = (SinceStart + period) with { Seconds = reading.Uptime };

        double Rise(Func<PerformanceInformation, uint> counter) =>
            unchecked(counter(reading.Counters) - counter(before.Counters));
    }

    private static double SecondsPerRead(KernelReading before, KernelReading now) =>
        (before.DiskReads, now.DiskReads) is ({ } earlier, { } later) && later.Count > earlier.Count
            ? Math.Max(later.Seconds - earlier.Seconds, 0) / (later.Count - earlier.Count)
            : AssumedReadSeconds;
}
