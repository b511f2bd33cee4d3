using Balancer.Core.Sizes;
using Balancer.UserText;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>The keys of a VM's settings, which are the same in [[vm]], [defaults] and a domain's metadata.</summary>
internal static class SettingKeys
{
    public static readonly string[] All =
        ["min", "max", "swap", "shares", "boot_hold", "balance", "max_slowdown", "group"];

    public static StatedSettings Read(ConfigSection section)
    {
        var settings = new StatedSettings();
        foreach (var key in All)
        {
            settings = section.Read(key, text => With(settings, key, text), settings);
        }

        if (settings.Crossing is var (min, max))
        {
            section.Reject("min", $"min ({min}) is above max ({max}, line {section.LineOf("max")}).");
        }

        return settings;
    }

    /// <exception cref="FormatException">The key or its text is wrong.</exception>
    public static StatedSettings With(StatedSettings settings, string key, string text) => key switch
    {
        "min" when IsPercentage(text) => settings with { MinRatio = Ratio(text) },
        "min" => settings with { Min = Quantities.ParseSize(text) },
        "max" when IsPercentage(text) => settings with { MaxRatio = Ratio(text) },
        "max" => settings with { Max = Quantities.ParseSize(text) },
        "swap" => settings with { Swap = Swap(text) },
        "shares" => settings with { Shares = ConfigValues.Shares(text) },
        "boot_hold" => settings with { BootHold = Quantities.ParseDuration(text) },
        "balance" => settings with { OptsOut = !ConfigValues.Either("on", "off")(text) },
        "max_slowdown" => settings with { MaxSlowdown = ConfigValues.MaxSlowdown(text) ?? 1 },
        "group" => settings with { Group = Group(text) },
        _ => throw new FormatException($"There is no such key.{Suggestion.For(key, All)}"),
    };

    /// <summary>A value as it would be written, or null if it is left out. "pin" counts as a key here.</summary>
    public static string? TextOf(StatedSettings settings, string key) => key switch
    {
        "min" => Percentage(settings.MinRatio) ?? settings.Min?.ToString(),
        "max" => Percentage(settings.MaxRatio) ?? settings.Max?.ToString(),
        "pin" => settings.Pin?.ToString(),
        "swap" => settings.Swap == ByteSize.Zero ? "none" : settings.Swap?.ToString(),
        "shares" => settings.Shares is { } shares ? $"{shares}" : null,
        "boot_hold" => settings.BootHold is { } hold ? $"{hold.TotalSeconds}s" : null,
        "balance" => settings.OptsOut is { } optsOut ? (optsOut ? "off" : "on") : null,
        "max_slowdown" => settings.MaxSlowdown is { } limit ? SlowdownText(limit) : null,
        "group" => settings.Group is "" ? "none" : settings.Group,
        _ => throw new ArgumentOutOfRangeException(nameof(key)),
    };

    public static string SlowdownText(double? limit) => limit < 1 ? Percentage(limit)! : "none";

    /// <summary>"none" lets one VM leave the group that a pattern gives it.</summary>
    public static string Group(string text) =>
        ConfigValues.Name(text) is var name && name.Equals("none", StringComparison.OrdinalIgnoreCase) ? "" : name;

    public static bool IsPercentage(string text) => text.Contains('%');

    public static double Ratio(string text) => Quantities.ParsePercentage(text) is > 0 and var ratio
        ? ratio
        : throw new FormatException($"\"{text}\" would leave it no memory. Give more than 0%.");

    /// <summary>"none" lets one VM say that it lacks the swap that [defaults] gives to all.</summary>
    public static ByteSize Swap(string text) =>
        text.Trim().ToLowerInvariant() is "none" or "0" ? ByteSize.Zero : Quantities.ParseSize(text);

    private static string? Percentage(double? share) => share is null ? null : $"{share:0.##%}";
}
