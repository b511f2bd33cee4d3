using System.Globalization;
using System.Text.RegularExpressions;

namespace Balancer.Core.Sizes;

/// <summary>Reads quantities as people type them. Bad text is a <see cref="FormatException"/> with the fix.</summary>
internal static partial class Quantities
{
    /// <summary>Below this, a number with no unit is far likelier to mean MiB or KiB than bytes.</summary>
    private static readonly ByteSize SmallestBareSize = ByteSize.FromMiB(64);

    public static readonly ByteSize SmallestSize = ByteSize.FromMiB(1);
    public static readonly ByteSize LargestSize = ByteSize.FromGiB(1024 * 1024);
    public static readonly TimeSpan LongestDuration = TimeSpan.FromDays(1);

    /// <summary>Every unit is binary, as in QEMU: 4G, 4GB and 4 GiB are the same.</summary>
    public static ByteSize ParseSize(string text)
    {
        var (number, unit) = Split(text, "a size", "\"4GiB\" or \"512MiB\"");
        var power = unit switch
        {
            "" or "b" or "bytes" => 0,
            "k" or "kb" or "ki" or "kib" => 1,
            "m" or "mb" or "mi" or "mib" => 2,
            "g" or "gb" or "gi" or "gib" => 3,
            "t" or "tb" or "ti" or "tib" => 4,
            _ => throw new FormatException($"\"{text}\" has an unknown unit. Use KiB, MiB, GiB or TiB."),
        };

        var bytes = number * Math.Pow(1024, power);
        if (unit == "" && bytes > 0 && bytes < SmallestBareSize.Bytes)
        {
            throw new FormatException($"\"{text}\" needs a unit, as in \"{text.Trim()}MiB\".");
        }

        return bytes >= SmallestSize.Bytes && bytes <= LargestSize.Bytes
            ? new ByteSize((long)bytes)
            : throw new FormatException($"\"{text}\" is out of range. A size is from 1 MiB to 1024 TiB.");
    }

    /// <summary>A number with no unit counts seconds.</summary>
    public static TimeSpan ParseDuration(string text)
    {
        var (number, unit) = Split(text, "a duration", "\"120s\" or \"2m\"");
        var step = unit switch
        {
            "ms" => TimeSpan.FromMilliseconds(1),
            "" or "s" or "sec" or "secs" or "second" or "seconds" => TimeSpan.FromSeconds(1),
            "m" or "min" or "mins" or "minute" or "minutes" => TimeSpan.FromMinutes(1),
            "h" or "hour" or "hours" => TimeSpan.FromHours(1),
            _ => throw new FormatException($"\"{text}\" has an unknown unit. Use ms, s, m or h."),
        };

        return number <= LongestDuration / step
            ? step * number
            : throw new FormatException($"\"{text}\" is out of range. A duration is at most 24h.");
    }

    /// <summary>Gives a share from 0 to 1. The sign is required, because 0.5 could mean 0.5% or 50%.</summary>
    public static double ParsePercentage(string text)
    {
        var (number, unit) = Split(text, "a percentage", "\"5%\"");
        if (unit != "%" && (unit, number) != ("", 0))
        {
            throw new FormatException($"\"{text}\" needs a percent sign, as in \"5%\".");
        }

        return number <= 100
            ? number / 100
            : throw new FormatException($"\"{text}\" is out of range. A percentage is at most 100%.");
    }

    /// <summary>A length of time for people, in its one largest fitting unit.</summary>
    public static string Roughly(TimeSpan time) => time switch
    {
        { TotalMinutes: < 2 } => $"{time.TotalSeconds:0} s",
        { TotalHours: < 2 } => $"{time.TotalMinutes:0} min",
        { TotalDays: < 2 } => $"{time.TotalHours:0} h",
        _ => $"{time.TotalDays:0} days",
    };

    private static (double Number, string Unit) Split(string text, string kind, string examples)
    {
        var match = NumberAndUnit().Match(text.Trim());
        if (!match.Success)
        {
            var commaHint = text.Contains(',') ? " Use a point for decimals, and no commas." : "";
            throw new FormatException($"\"{text}\" is not {kind}, such as {examples}.{commaHint}");
        }

        var number = double.Parse(match.Groups["number"].ValueSpan, CultureInfo.InvariantCulture);
        return (number, match.Groups["unit"].Value.ToLowerInvariant());
    }

    [GeneratedRegex(@"^\+?(?<number>[0-9]+(\.[0-9]+)?|\.[0-9]+)\s*(?<unit>[A-Za-z]*|%)$")]
    private static partial Regex NumberAndUnit();
}
