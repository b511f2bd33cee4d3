using System.CommandLine;
using System.Globalization;
using System.Text;

namespace Balancer.Adapter.Cli;

/// <summary>Reads values. Bad text is a <see cref="FormatException"/> that says what is allowed.</summary>
internal static class Values
{
    private const double MostMilliseconds = 60_000;
    private const int LongestSocketPath = 107;

    /// <param name="usual">The text that stands for it if it is left out.</param>
    public static Option<T> Option<T>(string name, string description, string? usual, Func<string, T> parse)
    {
        var option = new Option<T>(name)
        {
            Description = description,
            CustomParser = result =>
            {
                try
                {
                    return parse(result.Tokens.Single().Value);
                }
                catch (Exception error) when (error is FormatException or ArgumentException)
                {
                    result.AddError($"{name}: {error.Message}");
                    return default;
                }
            },
        };
        option.DefaultValueFactory = usual is null ? null : _ => parse(usual);
        return option;
    }

    public static string SocketPath(string text) =>
        Path.GetFullPath(text) is var path && Encoding.UTF8.GetByteCount(path) <= LongestSocketPath
            ? path
            : throw new FormatException($"The path of a socket has at most {LongestSocketPath} bytes.");

    public static int Port(string text) =>
        ushort.TryParse(text, CultureInfo.InvariantCulture, out var port) && port > 0
            ? port
            : throw new FormatException($"\"{text}\" is not a port from 1 to {ushort.MaxValue}.");

    public static TimeSpan MissCost(string text) =>
        text.EndsWith("ms", StringComparison.OrdinalIgnoreCase)
        && double.TryParse(text[..^2], NumberStyles.Float, CultureInfo.InvariantCulture, out var milliseconds)
        && milliseconds is > 0 and <= MostMilliseconds
            ? TimeSpan.FromMilliseconds(milliseconds)
            : throw new FormatException($"\"{text}\" is not a time such as 2ms, of at most {MostMilliseconds}ms.");
}
