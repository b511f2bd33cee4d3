using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Elastic;
using Balancer.Planning.Figures;

namespace Balancer.Agent.Cooperation.Pricing;

/// <summary>What memory is worth in this guest: the most that anyone else would gain from it.</summary>
internal static class GuestPrice
{
    /// <summary>The curve's slope is taken over this share of the guest.</summary>
    private const double Reach = 0.05;

    /// <summary>Applications keep the floor this share of the guest below its size, for what wavers.</summary>
    private const double FloorCushion = 0.01;

    /// <summary>Iyer's bounds on the age of the oldest page, in seconds.</summary>
    private const double LeastAge = 5, MostAge = 3600;

    /// <param name="isSqueezed">Whether the host has taken memory from it, or is about to.</param>
    public static Severity Of(
        KernelMemory memory, MemoryLevels levels, HostTerms terms, GuestReport? report, bool isSqueezed)
    {
        var margin = new ByteSize(Scarcity.MarginOf(memory));
        var room = new ByteSize(Scarcity.RoomIn(memory)) - terms.Shrink;

        // The balloon stops at the floor, which rises by more than an application grows.
        var aboveFloor = levels.Size - terms.Shrink - levels.Floor - new ByteSize((long)(memory.Total * FloorCushion));
        var underFloor = isSqueezed ? aboveFloor / (1 + SafetyNet.BurstShareOfAnonymous) : room;
        var scarcity = Scarcity.PriceOf(
            (underFloor < ByteSize.Zero ? room.AtMost(underFloor) : room).Bytes,
            margin.Bytes,
            levels.SwapFree >= margin ? PagingPrice(report, margin) : Scarcity.AssumedPagingPrice);

        // While memory is free nothing is being paged, whatever a curve from before says.
        var isFull = memory.Free - terms.Shrink.Bytes < margin.Bytes;
        var slope = isFull && report is not null ? SlopeAbove(report.Size - terms.Shrink, report) : 0;
        return new Severity
        {
            PricePerGiB = Math.Max(scarcity, Math.Max(slope, terms.PricePerGiB)),
            RoomBytes = room.AtMost(underFloor).Bytes,
            ShrinkBytes = terms.Shrink.Bytes,
        };
    }

    /// <summary>Iyer's cost of paging: the oldest pages are written and read back once in each such age.</summary>
    private static double PagingPrice(GuestReport? report, ByteSize margin)
    {
        if (report?.Measurement is not { } measurement)
        {
            return Scarcity.AssumedPagingPrice;
        }

        var ages = report.Idle.Where(idle => idle.Size >= margin).Select(idle => idle.For.TotalSeconds);
        var age = Math.Clamp(ages.DefaultIfEmpty().Max(), LeastAge, MostAge);
        return 2 * measurement.Price.SecondsPerNewMiss * ByteSize.FromGiB(1).Pages / age;
    }

    private static double SlopeAbove(ByteSize size, GuestReport report)
    {
        var step = report.Size * Reach;
        return SpeedCurve.From(report) is { } curve
            ? Math.Log(curve.SpeedAt(size + step) / curve.SpeedAt(size)) / step.GiB
            : 0;
    }
}
