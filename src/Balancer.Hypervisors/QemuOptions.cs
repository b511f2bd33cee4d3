using System.Globalization;
using System.Text.Json;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <summary>Reads options from QEMU's command line.</summary>
internal static class QemuOptions
{
    private const string Units = "BKMGT";

    /// <summary>
    /// The keys and values of each use of an option, written as JSON or as "kind,key=value". That kind is "driver".
    /// </summary>
    public static IEnumerable<Dictionary<string, string>> Find(IReadOnlyList<string> arguments, string option) =>
        arguments.Zip(arguments.Skip(1))
            .Where(pair => pair.First == $"-{option}" || pair.First == $"--{option}")
            .Select(pair => pair.Second.StartsWith('{') ? FromJson(pair.Second) : FromList(pair.Second));

    public static IEnumerable<Dictionary<string, string>> Devices(IReadOnlyList<string> arguments, string kind) =>
        Find(arguments, "device")
            .Where(device => device.GetValueOrDefault("driver", "").StartsWith(kind, StringComparison.Ordinal));

    /// <summary>Bytes, or a number with a binary unit such as "512M". Null for anything else.</summary>
    public static ByteSize? Size(string text)
    {
        var unit = text is [.., var last] ? Units.IndexOf(char.ToUpperInvariant(last)) : -1;
        var number = unit < 0 ? text : text[..^1];
        return double.TryParse(number, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var count)
            && count * Math.Pow(1024, Math.Max(unit, 0)) is var bytes and < long.MaxValue
                ? new ByteSize((long)bytes)
                : null;
    }

    private static Dictionary<string, string> FromList(string text)
    {
        // Two commas stand for one, and no argument can hold the character that takes their place here.
        Dictionary<string, string> values = [];
        foreach (var (index, item) in text.Replace(",,", "\0").Split(',').Index())
        {
            var parts = item.Replace('\0', ',').Split('=', 2);
            var (key, value) = parts switch
            {
                [var name, var given] => (name, given),
                _ when index == 0 => ("driver", item),
                _ => (item, "on"),
            };
            values[key] = value;
        }

        return values;
    }

    private static Dictionary<string, string> FromJson(string text)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            return document.RootElement.EnumerateObject()
                .DistinctBy(member => member.Name)
                .ToDictionary(member => member.Name, member => member.Value.ToString());
        }
        catch (Exception exception) when (exception is JsonException or InvalidOperationException)
        {
            return [];
        }
    }
}
