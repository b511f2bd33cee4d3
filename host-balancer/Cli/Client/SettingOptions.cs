using System.CommandLine;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Client;

/// <summary>A command's options that each set one field of a settings message, or clear it.</summary>
internal sealed class SettingOptions<TSettings>(Command command)
    where TSettings : new()
{
    private const string Clear = "default";

    private readonly List<Setting> _options = [];

    /// <param name="set">Throws <see cref="FormatException"/> for bad text.</param>
    public void Add(string name, string helpName, string field, string description, Action<TSettings, string> set) =>
        Add(name, helpName, _ => field, description, set);

    /// <param name="field">Chooses the field by the option's text.</param>
    public void Add(
        string name, string helpName, Func<string, string> field, string description, Action<TSettings, string> set)
    {
        var option = Operands.Option(name, $"{helpName}|{Clear}", description, text =>
        {
            Apply(set, new TSettings(), text);
            return text;
        });
        command.Add(option);
        _options.Add(new(option, field, set));
    }

    public (TSettings Settings, FieldMask Mask) Read(ParseResult parsed)
    {
        var (settings, mask) = (new TSettings(), new FieldMask());
        foreach (var (option, field, set) in _options)
        {
            if (parsed.GetValue(option) is { } text)
            {
                Apply(set, settings, text);
                mask.Paths.Add(field(text));
            }
        }

        return (settings, mask);
    }

    /// <summary>What was given, by the key that the configuration has for it. Null clears one.</summary>
    public Dictionary<string, string?> TextsByKey(ParseResult parsed) => _options
        .Select(setting => (Key: setting.Option.Name[2..].Replace('-', '_'), Text: parsed.GetValue(setting.Option)))
        .Where(given => given.Text is not null)
        .ToDictionary(given => given.Key, given => given.Text == Clear ? null : given.Text);

    private static void Apply(Action<TSettings, string> set, TSettings settings, string text)
    {
        if (text != Clear)
        {
            set(settings, text);
        }
    }

    private sealed record Setting(Option<string?> Option, Func<string, string> Field, Action<TSettings, string> Set);
}
