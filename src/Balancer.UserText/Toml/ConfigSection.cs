using Balancer.Core.Sizes;

namespace Balancer.UserText.Toml;

/// <summary>Reads the keys of one table, and notes each fault with its line instead of stopping at it.</summary>
internal sealed class ConfigSection
{
    public const string TopLevel = "";

    private const int MaxValueLength = 1024;

    private readonly TomlNode.Table _table;
    private readonly List<ConfigError> _errors;
    private readonly string _header;
    private readonly Dictionary<string, string[]> _keysByHeader;

    /// <param name="keysByHeader">The keys that each table may have.</param>
    public ConfigSection(
        TomlNode.Table table, List<ConfigError> errors, string header, Dictionary<string, string[]> keysByHeader)
    {
        _header = header;
        _keysByHeader = keysByHeader;
        _table = table;
        _errors = errors;
        foreach (var key in table.Members.Keys.Except(_keysByHeader[header]))
        {
            Reject(key, ExplainUnknown(key, header));
        }
    }

    public bool Has(string key) => _table.Members.ContainsKey(key);

    /// <summary>A key's text, unchecked. Null if it is left out or is no text.</summary>
    public string? Peek(string key) => (_table.Members.GetValueOrDefault(key) as TomlNode.Scalar)?.Text;

    /// <summary>The line of a key, or of the table's header if the key is left out.</summary>
    public int LineOf(string key) => _table.Members.GetValueOrDefault(key, _table).Line;

    public void Reject(string key, string message) => _errors.Add(new ConfigError(LineOf(key), message));

    /// <summary>Gives the fallback if the key is left out, or if parse throws <see cref="FormatException"/>.</summary>
    public T Read<T>(string key, Func<string, T> parse, T fallback)
    {
        try
        {
            return _table.Members.TryGetValue(key, out var node) ? parse(TextOf(node)) : fallback;
        }
        catch (FormatException exception)
        {
            Reject(key, $"{key}: {exception.Message}");
            return fallback;
        }
    }

    public ByteSize? Size(string key) => Read<ByteSize?>(key, text => Quantities.ParseSize(text), null);

    public ConfigSection Section(string key)
    {
        var node = _table.Members.GetValueOrDefault(key);
        if (node is not (null or TomlNode.Table))
        {
            Reject(key, $"{key} must be a table. Start it with [{key}], in single brackets.");
        }

        var table = node as TomlNode.Table ?? new TomlNode.Table(LineOf(key));
        return new ConfigSection(table, _errors, $"[{key}]", _keysByHeader);
    }

    public List<ConfigSection> Sections(string key)
    {
        var node = _table.Members.GetValueOrDefault(key);
        var header = _header == TopLevel ? $"[[{key}]]" : $"[[{_header.Trim('[', ']')}.{key}]]";
        var items = (node as TomlNode.Sequence)?.Items ?? [];
        if (node is not (null or TomlNode.Sequence) || items.Any(item => item is not TomlNode.Table))
        {
            Reject(key, $"{key} must be a list of tables. Start each with {header}, in double brackets.");
        }

        var tables = items.OfType<TomlNode.Table>();
        return [.. tables.Select(table => new ConfigSection(table, _errors, header, _keysByHeader))];
    }

    private static string TextOf(TomlNode node) => node switch
    {
        TomlNode.Scalar { Text.Length: > MaxValueLength } =>
            throw new FormatException($"The value is longer than {MaxValueLength} characters."),
        TomlNode.Scalar { Text: { } text } when text.Contains(TextFile.Undecodable) =>
            throw new FormatException("The value is not valid UTF-8. Save the file as UTF-8."),
        TomlNode.Scalar { Text: { } text } => text,
        _ => throw new FormatException("The value must be text in quotes, or a number."),
    };

    private string ExplainUnknown(string key, string header)
    {
        var home = _keysByHeader.FirstOrDefault(section => section.Value.Contains(key)).Key;
        if (home is not null)
        {
            return $"\"{key}\" belongs {(home == TopLevel ? "at the top, before the first table" : $"under {home}")}.";
        }

        var keys = _keysByHeader[header];
        var suggestion = Suggestion.For(key, keys);
        var known = keys.Length > 0 ? $" The keys here are {string.Join(", ", keys)}." : " This table has no keys.";
        var advice = suggestion.Length > 0 ? suggestion : known;
        return $"Unknown key \"{key}\".{advice}";
    }
}
