using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Forecasts;

/// <summary>The memory that a VM needed over some time, and the full size that follows from it.</summary>
internal readonly record struct Need(TimeSpan Observed, ByteSize Mean, ByteSize Peak)
{
    /// <summary>Advice is this many times the peak, for the error of a curve.</summary>
    private const double Headroom = 1.1;

    /// <summary>People give VMs round sizes.</summary>
    private static readonly ByteSize Step = ByteSize.FromMiB(64);

    public ByteSize AdvisedSize => Step * Math.Ceiling(Peak * Headroom / Step);

    public static Need operator +(Need left, Need right)
    {
        var observed = left.Observed + right.Observed;
        var share = observed > TimeSpan.Zero ? right.Observed / observed : 0;
        return new Need(observed, left.Mean + ((right.Mean - left.Mean) * share), left.Peak.AtLeast(right.Peak));
    }

    /// <summary>The size beyond which memory buys a VM nothing now. Null without a confident curve.</summary>
    public static ByteSize? Of(VmDecision vm, GuestFigures? figures) =>
        figures is { IsConfident: true } ? vm.Need : null;
}
