using System.Globalization;
using Balancer.Core.Sizes;

namespace Balancer.UserText.Toml;

/// <summary>Reads single values. Bad text is a <see cref="FormatException"/> that says what is allowed.</summary>
internal static class ConfigValues
{
    public const int MaxNameLength = 128;
    public const int MaxShares = 1_000_000;

    /// <summary>Reads one of two words, and says whether it is the first.</summary>
    public static Func<string, bool> Either(string first, string second) => text =>
    {
        var word = text.Trim().ToLowerInvariant();
        return word == first || word == second
            ? word == first
            : throw new FormatException($"\"{text}\" is neither \"{first}\" nor \"{second}\".");
    };

    public static double? MaxSlowdown(string text) =>
        text.Trim().Equals("none", StringComparison.OrdinalIgnoreCase) ? null : Quantities.ParsePercentage(text);

    public static string Name(string text) => text.Trim() is { Length: > 0 and <= MaxNameLength } name
        ? name
        : throw new FormatException($"A name has from 1 to {MaxNameLength} characters.");

    public static int Shares(string text) => Integer(text, 1, MaxShares);

    public static int Integer(string text, int least, int most) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out var number) && number >= least && number <= most
            ? number
            : throw new FormatException($"\"{text}\" is not a whole number from {least} to {most}.");

    public static string FullPath(string text, string baseDirectory) =>
        string.IsNullOrWhiteSpace(text) || text.Any(char.IsControl)
            ? throw new FormatException("A path cannot be empty or hold control characters.")
            : Path.GetFullPath(text.Trim(), baseDirectory);
}
