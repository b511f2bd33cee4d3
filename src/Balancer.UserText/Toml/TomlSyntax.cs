using System.Text.RegularExpressions;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Balancer.UserText.Toml;

/// <summary>Parses TOML so that each bad line gives one error, and hides none on the lines after it.</summary>
internal static partial class TomlSyntax
{
    /// <summary>Past this many, the file is not a configuration, and parsing it again for each is no use.</summary>
    private const int MaxErrors = 20;

    /// <summary>A large file is parsed again only as often as stays within this many characters.</summary>
    private const int MostParsed = 512 * 1024;

    /// <summary>A file whose first lines, this many, all look like something else is not worth parsing.</summary>
    private const int TellingLines = 3;

    /// <summary>Null if the errors leave it unclear which keys belong to which table.</summary>
    public static DocumentSyntax? Parse(string text, List<ConfigError> errors)
    {
        var lines = text.Split('\n');
        var opening = lines.Index().Where(line => line.Item.TrimStart() is not ("" or ['#', ..])).Take(TellingLines);
        if (opening.ToList() is [var first, ..] all && all.TrueForAll(line => !KeyOrTable().IsMatch(line.Item))
            && (all.Count == TellingLines || text.Length > MostParsed))
        {
            errors.Add(new ConfigError(first.Index + 1, "This is not TOML, whose lines are key = value or [table]."));
            return null;
        }

        var tablesAreClear = true;
        for (var count = 0; count < MaxErrors && count * text.Length <= MostParsed; count++)
        {
            var (document, fault) = ParseOnce(string.Join('\n', lines));
            if (fault is null)
            {
                return tablesAreClear ? document : null;
            }

            // The parser's later complaints follow from its first, so mend that line and start again.
            var index = Math.Clamp(fault.Line, 1, lines.Length) - 1;
            if (errors.Any(error => error.Line == index + 1))
            {
                return null;
            }

            var assignment = Assignment().Match(lines[index]);
            errors.Add(new ConfigError(index + 1, Explain(lines[index], assignment, fault.Message)));
            tablesAreClear &= assignment.Success;
            lines[index] = assignment.Success ? $"{assignment.Groups["key"]} = \"\"" : "";
        }

        return null;
    }

    private static (DocumentSyntax? Document, ConfigError? Fault) ParseOnce(string text)
    {
        try
        {
            var document = SyntaxParser.Parse(text, sourceName: null, validate: false);
            var fault = document.Diagnostics
                .Where(message => message.Kind == DiagnosticMessageKind.Error)
                .Select(message => new ConfigError(message.Span.Start.Line + 1, message.Message))
                .MinBy(error => error.Line);
            return (document, fault);
        }
        catch (TomlException exception)
        {
            return (null, new ConfigError(exception.Line ?? 1, exception.Message));
        }
        catch (ArgumentOutOfRangeException)
        {
            // The parser fails while it describes a bad escape, and so gives no line.
            var line = text.AsSpan(0, BadEscape().Match(text).Index).Count('\n') + 1;
            return (null, new ConfigError(line, "An escape here stands for no Unicode character."));
        }
    }

    private static string Explain(string line, Match assignment, string parserMessage)
    {
        var (key, value) = (assignment.Groups["key"].Value, assignment.Groups["value"].Value.Trim());
        if (line.AsSpan().ContainsAny("“”‘’„"))
        {
            return "TOML needs straight quotes (\"), not typographic ones.";
        }

        if (line.Contains('\u00a0'))
        {
            return "This line holds a no-break space. Use a plain space.";
        }

        if (assignment.Success && value.Length == 0)
        {
            return $"{key} has no value.";
        }

        return assignment.Success && !value.AsSpan().ContainsAny("\"'[{")
            ? $"Text needs quotes: {key} = \"{value}\"."
            : $"This is not valid TOML: {parserMessage}";
    }

    [GeneratedRegex(@"^\s*(?<key>[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*)\s*=(?<value>[^#]*)")]
    private static partial Regex Assignment();

    [GeneratedRegex("""^\s*(\[|[^=,;]{1,256}=)""")]
    private static partial Regex KeyOrTable();

    [GeneratedRegex(@"\\(u|U0000)[dD][89a-fA-F]|\\U(?!000|0010)")]
    private static partial Regex BadEscape();
}
