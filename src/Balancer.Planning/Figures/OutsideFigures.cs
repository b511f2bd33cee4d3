using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>Adds to a guest's balloon statistics what its disks and qemu-guest-agent show.</summary>
internal sealed class OutsideFigures
{
    private Timed<GuestFiles>? _files;
    private ByteSize? _refaultedPerSecond;

    public void Observe(Timed<GuestFiles> sample)
    {
        if (sample.At <= _files?.At)
        {
            return;
        }

        _refaultedPerSecond = sample.Value.Refaults - _files?.Value.Refaults is >= 0 and <= int.MaxValue and var pages
            ? ByteSize.FromPages(pages / (sample.At - _files!.Value.At).TotalSeconds)
            : null;
        _files = sample;
    }

    /// <param name="freshSince">Whatever is older counts as unknown.</param>
    public GuestFigures Add(GuestFigures figures, DiskFigures? disk, TimeSpan freshSince)
    {
        var hasFiles = _files?.At >= freshSince;
        if (hasFiles && _files?.Value.Net is { } net && ReportFigures.IsPlausible(net))
        {
            // Swap can take its anonymous memory, which the balloon's statistics cannot tell from locked memory.
            var floor = figures.Floor.Beyond(net.Anonymous.AtMost(net.SwapFree).AtMost(figures.Pinned)).RoundedUp();
            figures = figures with { Net = net, Floor = floor, OomKills = net.OomKills ?? figures.OomKills };
        }

        if (disk is null)
        {
            return figures;
        }

        var readBack = hasFiles && _refaultedPerSecond is { } refaulted && disk.ReadPerSecond > refaulted
            ? refaulted / disk.ReadPerSecond
            : 1;
        var stall = figures.EvictsNothing && figures.IsFull ? 0 : disk.Stall * readBack;
        return figures with
        {
            Stall = Math.Max(figures.Stall, stall),
            Busy = disk.Stall,
            Disk = disk,
            ReadPerSecond = disk.ReadPerSecond,
            SecondsPerPage = disk.Stall >= GuestFigures.NoticeableStall && !disk.IsSequential
                ? disk.Stall / Math.Max(1, disk.ReadPerSecond.Pages)
                : figures.SecondsPerPage,
        };
    }
}
