using System.Text.RegularExpressions;

namespace Balancer.Hypervisors;

/// <summary>A VM's tags, bounded in number and length.</summary>
internal static partial class TagList
{
    private const int MaxCount = 32;
    private const int MaxLength = 64;

    public static IReadOnlyList<string> Of(IEnumerable<string> tags) =>
        [.. tags.Where(tag => tag.Length is > 0 and <= MaxLength).Distinct().Take(MaxCount)];

    /// <summary>Where a platform has only free text, a word such as #gold is a tag.</summary>
    public static IEnumerable<string> In(string? text) =>
        Hashtag().Matches(text ?? "").Select(match => match.Groups["tag"].Value.TrimEnd('.'));

    [GeneratedRegex(@"(?:^|\s)#(?<tag>\w[\w+.-]*)")]
    private static partial Regex Hashtag();
}
