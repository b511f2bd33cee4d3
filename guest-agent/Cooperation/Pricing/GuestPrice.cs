using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using Balancer.Planning.Figures;

namespace Balancer.Agent.Cooperation.Pricing;

/// <summary>What memory is worth in this guest: the most that anyone else would gain from it.</summary>
internal static class GuestPrice
{
    /// <summary>The curve's slope is taken over this share of the guest.</summary>
    private const double Reach = 0.05;

    public static Severity Of(KernelMemory memory, HostTerms terms, GuestReport? report)
    {
        var scarcity = Scarcity.Of(memory, terms.Shrink.Bytes);

        // While memory is free nothing is being paged, whatever a curve from before says.
        var isFull = memory.Free - terms.Shrink.Bytes < Scarcity.MarginOf(memory);
        var paging = isFull && report is not null ? SlopeAbove(report.Size - terms.Shrink, report) : 0;
        return scarcity with { PricePerGiB = Math.Max(scarcity.PricePerGiB, Math.Max(paging, terms.PricePerGiB)) };
    }

    private static double SlopeAbove(ByteSize size, GuestReport report)
    {
        var step = report.Size * Reach;
        return SpeedCurve.From(report) is { } curve
            ? Math.Log(curve.SpeedAt(size + step) / curve.SpeedAt(size)) / step.GiB
            : 0;
    }
}
