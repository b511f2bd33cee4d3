using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Configuration;

/// <summary>Every source of one VM's settings, the strongest first.</summary>
/// <param name="Stored">What was set through the API.</param>
/// <param name="Own">Its [[vm]] over its metadata.</param>
internal sealed record SettingLayers(StatedSettings Stored, StatedSettings Own, StatedSettings Defaults)
{
    /// <summary>The settings in force. Where two limits cross, the one from the weaker source gives way.</summary>
    public StatedSettings Resolve(VmReading? reading, ByteSize? full)
    {
        var defaults = Defaults.At(full);
        if (reading is not null)
        {
            defaults = FittedTo(reading, defaults);
        }

        var merged = Over(Stored.At(full), Over(Own.At(full), defaults));
        return merged.Pin is { } pin ? merged with { Min = pin, MinRatio = null, Max = pin, MaxRatio = null } : merged;
    }

    /// <summary>A default is written for VMs of all sizes, so one that does not suit this VM is no mistake.</summary>
    private static StatedSettings FittedTo(VmReading reading, StatedSettings defaults)
    {
        defaults = defaults with
        {
            Min = defaults.Min?.AtMost(reading.Ceiling),
            Max = defaults.Max?.AtMost(reading.Ceiling),
        };

        // Under Dynamic Memory each VM states a minimum of its own, its Minimum RAM.
        return reading.Steering == Steering.DynamicMemory ? defaults with { Min = null, MinRatio = null } : defaults;
    }

    private static StatedSettings Over(StatedSettings stronger, StatedSettings weaker)
    {
        var merged = stronger.Over(weaker);
        return (merged.Min > merged.Max, stronger.Max) switch
        {
            (false, _) => merged,
            (true, null) => merged with { Max = merged.Min, MaxRatio = null },
            (true, _) => merged with { Min = merged.Max, MinRatio = null },
        };
    }
}
