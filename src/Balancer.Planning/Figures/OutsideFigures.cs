using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>Adds to a guest's balloon statistics what its disks and qemu-guest-agent show.</summary>
internal sealed class OutsideFigures
{
    /// <summary>qemu-guest-agent is asked every 10 s, and on a large Proxmox node only every few minutes.</summary>
    private static readonly TimeSpan FilesFreshFor = TimeSpan.FromMinutes(5);

    private (Timed<GuestFiles> Sample, DiskCounters? Disk)? _visit;

    /// <summary>The share of its reads between the last two visits that were of evicted pages.</summary>
    private double? _readBackShare;

    public void Observe(Timed<GuestFiles>? files, DiskCounters? disk)
    {
        if (files?.At == _visit?.Sample.At)
        {
            return;
        }

        var refaults = files?.Value.Refaults - _visit?.Sample.Value.Refaults;
        var read = disk?.Read - _visit?.Disk?.Read;

        // A guest that read next to nothing has not shown what its next reads will be.
        _readBackShare = refaults >= 0 && read > SizeArithmetic.Grain
            ? Math.Min(1, (double)(refaults / read?.Pages)!)
            : null;
        _visit = files is { } sample ? (sample, disk) : null;
    }

    public GuestFigures Add(GuestFigures figures, DiskFigures? disk, double? processorShare)
    {
        var busy = processorShare + (disk?.Stall ?? 0);
        figures = figures with { Busy = busy is >= 0 ? Math.Min(1, busy.Value) : null };
        var hasFiles = figures.At - _visit?.Sample.At <= FilesFreshFor;
        if (hasFiles && _visit?.Sample.Value.Net is { } net && ReportFigures.IsPlausible(net))
        {
            // Swap can take its anonymous memory, which the balloon's statistics cannot tell from locked memory.
            var floor = figures.Floor.Beyond(net.Anonymous.AtMost(net.SwapFree).AtMost(figures.Pinned)).RoundedUp();
            figures = figures with { Net = net, Floor = floor, OomKills = net.OomKills ?? figures.OomKills };
        }

        if (disk is null)
        {
            return figures;
        }

        var readBack = figures is { EvictsNothing: true, IsFull: true } ? 0 : (hasFiles ? _readBackShare : null) ?? 1;
        return figures with
        {
            Stall = Math.Max(figures.Stall, disk.Stall * readBack),
            Disk = disk,
            ReadPerSecond = disk.ReadPerSecond,
            SecondsPerPage = disk.Stall >= GuestFigures.NoticeableStall && !disk.IsSequential
                ? disk.Stall / Math.Max(1, disk.ReadPerSecond.Pages)
                : figures.SecondsPerPage,
        };
    }
}
