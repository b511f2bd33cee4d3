using System.Globalization;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Reads /proc and /sys. A file that is missing, forbidden or of another form gives no figure.</summary>
internal static class KernelFiles
{
    /// <summary>Beyond any host, yet safe to add up and to turn from pages into bytes.</summary>
    private const long LargestCredible = 1L << 50;

    public static string ReadText(params string[] path)
    {
        try
        {
            var joined = Path.Join(path);
            return File.Exists(joined) ? File.ReadAllText(joined) : "";
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }

    /// <summary>The last number on the line that starts with the key, as in "Key: 12 kB" or "key total=12".</summary>
    public static long? Figure(string text, string key)
    {
        foreach (var line in text.AsSpan().EnumerateLines())
        {
            if (line.StartsWith(key) && line[key.Length..] is [':' or ' ', ..] rest)
            {
                var figures = rest.TrimEnd("kB ");
                return Number(figures[(figures.LastIndexOfAny(" \t=") + 1)..]);
            }
        }

        return null;
    }

    public static long? Number(ReadOnlySpan<char> text) =>
        long.TryParse(text, CultureInfo.InvariantCulture, out var number) && number is >= 0 and <= LargestCredible
            ? number
            : null;
}
