using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Shares;

/// <summary>A VM's settings with their defaults filled in.</summary>
internal sealed record VmLimits(ByteSize Full, ByteSize Min, ByteSize Max, int Shares)
{
    /// <summary>Of its full size. A kernel sizes its own tables by that, and needs room beside them.</summary>
    private const double DefaultMinShare = 0.25;

    /// <summary>Whether the pool holds every VM at its full size, which then serves as its minimum.</summary>
    public bool AllFit { get; private init; }

    /// <summary>What the VM has when nothing contends.</summary>
    public ByteSize Uncontended => Full.AtLeast(Min).AtMost(Max);

    /// <summary>What its speed counts for.</summary>
    public double Weight => (double)Shares / VmSettings.DefaultShares;

    /// <summary>The largest size that it may have been given.</summary>
    public ByteSize Ceiling => Full.AtLeast(Max);

    public static VmLimits From(VmSettings settings, ByteSize full)
    {
        var max = settings.Max ?? full;
        var min = settings.Min ?? (full * DefaultMinShare).RoundedUp();
        return new VmLimits(full, min.AtMost(max), max, Math.Max(1, settings.Shares));
    }

    public VmLimits NoLowerThan(ByteSize least) => this with { Min = Min.AtLeast(least).AtMost(Max) };

    public VmLimits WhenAllFit() => this with { Min = Uncontended, AllFit = true };
}
