using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Configuration;

/// <summary>Every source of one VM's settings, the strongest first.</summary>
/// <param name="Stored">What was set through the API.</param>
/// <param name="Own">Its [[vm]] over its metadata.</param>
internal sealed record SettingLayers(StatedSettings Stored, StatedSettings Own, StatedSettings Defaults)
{
    /// <summary>The part of <see cref="Own"/> that its [[vm]] states.</summary>
    public StatedSettings Named { get; init; } = new();

    /// <summary>Those that fit it. They come between its own settings and the defaults.</summary>
    public IReadOnlyList<SettingRule> Rules { get; init; } = [];

    /// <summary>Each source that states the key, with its value, the strongest first.</summary>
    public IEnumerable<(string Source, string Value)> Stating(string key)
    {
        (string Name, StatedSettings Settings)[] sources =
        [
            ("vmbal set", Stored),
            ("its [[vm]]", Named),
            ("its metadata", SettingKeys.TextOf(Named, key) is null ? Own : new()),
            .. Rules.Select(rule => (rule.Description, rule.Settings)),
            ("[defaults]", Defaults),
        ];
        return from source in sources
               let value = SettingKeys.TextOf(source.Settings, key)
               where value is not null
               select (source.Name, value);
    }

    /// <summary>The settings in force. Where two limits cross, the one from the weaker source gives way.</summary>
    public StatedSettings Resolve(VmReading? reading, ByteSize? full)
    {
        var defaults = Defaults.At(full);
        for (var place = Rules.Count - 1; place >= 0; place--)
        {
            defaults = Over(Rules[place].Settings.At(full), defaults);
        }

        if (reading is not null)
        {
            defaults = FittedTo(reading, defaults);
        }

        var merged = Over(Stored.At(full), Over(Own.At(full), defaults));
        return merged.Pin is { } pin ? merged with { Min = pin, MinRatio = null, Max = pin, MaxRatio = null } : merged;
    }

    /// <summary>A default or a rule is for VMs of all sizes, so one that does not suit this VM is no mistake.</summary>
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
