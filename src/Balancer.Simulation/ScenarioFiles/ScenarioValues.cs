using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.UserText.Toml;

namespace Balancer.Simulation.ScenarioFiles;

/// <summary>Reads single values. Bad text is a <see cref="FormatException"/> that says what is allowed.</summary>
internal static class ScenarioValues
{
    public static void Require(this ConfigSection section, string key, string example)
    {
        if (!section.Has(key))
        {
            section.Reject(key, $"{key} is missing. Add it, as in {key} = {example}.");
        }
    }

    public static double Number(string text, double least, double most) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && number >= least && number <= most
            ? number
            : throw new FormatException($"\"{text}\" is not a number from {least} to {most}.");

    public static int WholeSeconds(string text, int least) =>
        Quantities.ParseDuration(text).TotalSeconds is var seconds && seconds >= least && double.IsInteger(seconds)
            ? (int)seconds
            : throw new FormatException($"\"{text}\" is not a whole number of seconds, from {least} up.");

    /// <summary>A time above zero and of at most a second, in seconds.</summary>
    public static double ShortTime(string text) =>
        Quantities.ParseDuration(text).TotalSeconds is > 0 and <= 1 and var time
            ? time
            : throw new FormatException($"\"{text}\" is not from 0.0001ms to 1s.");

    public static double Part(string text) => Quantities.ParsePercentage(text) is > 0 and < 1 and var part
        ? part
        : throw new FormatException($"\"{text}\" is not between 0% and 100%.");

    public static T Choice<T>(string text)
        where T : struct, Enum =>
        Enum.Parse<T>(OneOf(text, [.. Enum.GetNames<T>().Select(name => name.ToLowerInvariant())]), ignoreCase: true);

    public static string OneOf(string text, IReadOnlyList<string> names) =>
        names.FirstOrDefault(name => name.Equals(text.Trim(), StringComparison.OrdinalIgnoreCase))
        ?? throw new FormatException($"\"{text}\" is not one of {string.Join(", ", names)}.");
}
