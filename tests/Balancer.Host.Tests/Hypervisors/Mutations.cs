using System.Text;
using System.Text.RegularExpressions;
using Balancer.Host.Tests.Fuzzing;
using CsCheck;

namespace Balancer.Host.Tests.Hypervisors;

/// <summary>Damaged copies of a sound text. Most still parse, so that they reach the code behind the parser.</summary>
internal static partial class Mutations
{
    private static readonly string[] Numbers =
    [
        "0", "-1", "1", "1.5", "1e999", "4294967296", "9007199254740993", "9223372036854775807",
        "-9223372036854775808", "18446744073709551615", new('9', 400),
    ];

    private static readonly string[] JsonValues =
    [
        "null", "true", "[]", "{}", "[[]]", "[{}]", "\"\"", "\"7\"", "\"\\ud800\"", "\"\\u0000\"", "{\"\\ud800\": 1}",
        "\"-device {\"", new string('[', 200) + new string(']', 200), .. Numbers,
    ];

    private static readonly string[] XmlValues = ["", " ", "NaN", "&#0;", "&x;", "<a/>", "٣", .. Numbers];

    public static Gen<byte[]> OfJson(string text) => Of(text, JsonToken(), JsonValues);

    public static Gen<byte[]> OfXml(string text) => Of(text, XmlToken(), XmlValues);

    private static Gen<byte[]> Of(string text, Regex token, string[] values)
    {
        var replaced = Gen.Select(Gen.Int[0, 9999], Gen.OneOf(values)).Array[1, 3]
            .Select(edits => Encoding.UTF8.GetBytes(edits.Aggregate(text, Replace)));
        return Gen.Frequency<byte[]>((3, replaced), (1, Fuzz.Around(Encoding.UTF8.GetBytes(text))));

        string Replace(string before, (int Place, string Value) edit) =>
            token.Matches(before) is [_, ..] found && found[edit.Place % found.Count] is var match
                ? before.Remove(match.Index, match.Length).Insert(match.Index, edit.Value)
                : before;
    }

    /// <summary>A key, a plain value, or an object with no other inside it.</summary>
    [GeneratedRegex("""(?<=: ?)\{[^{}]*\}(?= ?\})|"[^"]*"|-?\d+|true|false""")]
    private static partial Regex JsonToken();

    /// <summary>An attribute's value, an element's text, or an element with no other inside it.</summary>
    [GeneratedRegex("(?<==')[^']*|(?<=>)[^<\\s]+|<(block|requested)[^>]*>[^<]*</\\1>")]
    private static partial Regex XmlToken();
}
