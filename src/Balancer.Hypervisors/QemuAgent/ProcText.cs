using System.Globalization;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.QemuAgent;

/// <summary>A file of a guest's /proc, as lines of words. A figure that is missing or junk is null.</summary>
internal sealed class ProcText(string text)
{
    /// <summary>Beyond any counter, and small enough for a sum of some of them as microseconds or KiB.</summary>
    private const long LargestFigure = 1L << 48;

    public IReadOnlyList<string[]> Lines { get; } =
    [
        .. text.Split('\n')
            .Select(line => line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries))
            .Where(words => words.Length > 0),
    ];

    /// <summary>The figure of a file that holds nothing else.</summary>
    public long? Only => Lines is [[var word]] ? Parse(word) : null;

    /// <summary>In a pressure file, the time in which all work was stalled.</summary>
    public TimeSpan? FullStall =>
        Line("full")?[^1].Split('=') is ["total", var total] && Parse(total) is { } microseconds
            ? TimeSpan.FromMicroseconds(microseconds)
            : null;

    public static long? Parse(string? word) =>
        long.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out var figure) && figure <= LargestFigure
            ? figure
            : null;

    public static ByteSize? ParseKiB(string? word) =>
        Parse(word) is { } kib && ByteSize.FromKiB(kib) is var size && size.IsPlausible() ? size : null;

    public long? Figure(string label) => Parse(Line(label)?.ElementAtOrDefault(1));

    public ByteSize? Size(string label) => ParseKiB(Line(label)?.ElementAtOrDefault(1));

    private string[]? Line(string label) => Lines.FirstOrDefault(words => words[0] == label);
}
