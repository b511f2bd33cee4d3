using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Configuration;

/// <summary>The settings that one source gives a VM. What it leaves out is null.</summary>
internal sealed record StatedSettings
{
    public ByteSize? Min { get; init; }

    /// <summary>The minimum as a share of the full size, from which <see cref="At"/> gives <see cref="Min"/>.</summary>
    public double? MinRatio { get; init; }

    public ByteSize? Max { get; init; }

    public double? MaxRatio { get; init; }

    public ByteSize? Swap { get; init; }

    public int? Shares { get; init; }

    public TimeSpan? BootHold { get; init; }

    public ByteSize? Pin { get; init; }

    public bool? OptsOut { get; init; }

    /// <summary>1 lifts the limit.</summary>
    public double? MaxSlowdown { get; init; }

    /// <summary>Empty says that it is in none, whatever a weaker source says.</summary>
    public string? Group { get; init; }

    /// <summary>How its limits contradict each other whatever the VM's size, or null if they do not.</summary>
    public (string Min, string Max)? Crossing => this switch
    {
        _ when Min > Max => ($"{Min}", $"{Max}"),
        _ when MinRatio > MaxRatio => ($"{MinRatio:0.##%}", $"{MaxRatio:0.##%}"),
        _ => null,
    };

    private bool HasMin => Min is not null || MinRatio is not null;

    private bool HasMax => Max is not null || MaxRatio is not null;

    public StatedSettings Over(StatedSettings weaker) => new()
    {
        Min = HasMin ? Min : weaker.Min,
        MinRatio = HasMin ? MinRatio : weaker.MinRatio,
        Max = HasMax ? Max : weaker.Max,
        MaxRatio = HasMax ? MaxRatio : weaker.MaxRatio,
        Swap = Swap ?? weaker.Swap,
        Shares = Shares ?? weaker.Shares,
        BootHold = BootHold ?? weaker.BootHold,
        Pin = Pin ?? weaker.Pin,
        OptsOut = OptsOut ?? weaker.OptsOut,
        MaxSlowdown = MaxSlowdown ?? weaker.MaxSlowdown,
        Group = Group ?? weaker.Group,
    };

    /// <summary>Over older settings from the same source, of which limits that would cross these are dropped.</summary>
    public StatedSettings Instead(StatedSettings? older) => older is null ? this
        : Over(older) is { Crossing: null } merged ? merged
        : Over(older with { Min = null, MinRatio = null, Max = null, MaxRatio = null });

    /// <summary>Turns percentages into sizes, if the full size is known.</summary>
    public StatedSettings At(ByteSize? full) => this with
    {
        Min = Min ?? (full * MinRatio)?.RoundedUp(),
        Max = Max ?? (full * MaxRatio)?.RoundedUp(),
    };

    /// <summary>A target out of the VM's range would be cut in silence, and the accounts would be wrong.</summary>
    public StatedSettings Within(VmReading reading, ByteSize? measuredNeed = null)
    {
        var most = reading.Reach?.Most ?? reading.Ceiling;
        var unasked = reading.MostUnasked(measuredNeed)?.AtLeast(Min ?? ByteSize.Zero);
        var max = (Max ?? unasked)?.AtMost(most).AtLeast(reading.HardMinimum);
        return this with { Min = (Min ?? reading.OwnersMinimum)?.AtMost(max ?? most), Max = max };
    }

    public VmSettings WithDefaults() => new()
    {
        Min = Min,
        Max = Max,
        Swap = Swap,
        Shares = Shares ?? VmSettings.DefaultShares,
        BootHold = BootHold ?? VmSettings.DefaultBootHold,
        OptsOut = OptsOut ?? false,
        MaxSlowdown = MaxSlowdown,
        Group = Group is "" ? null : Group,
    };
}
