using System.IO.Enumeration;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>A [[vm]] that gives settings to every VM whose name and tags fit it.</summary>
/// <param name="Name">A pattern, or null for any name.</param>
/// <param name="Tag">A pattern that one of the VM's tags must fit, or null if none need.</param>
internal sealed record SettingRule(string? Name, string? Tag, StatedSettings Settings)
{
    /// <summary>What only one VM can have.</summary>
    private static readonly string[] OwnKeys = ["qmp", "channel", .. AgentAccess.Keys];

    /// <summary>As it stands in the file.</summary>
    public string Description => (Name, Tag) switch
    {
        (_, null) => $"name = \"{Name}\"",
        (null, _) => $"tag = \"{Tag}\"",
        _ => $"name = \"{Name}\" with tag = \"{Tag}\"",
    };

    /// <summary>Beside a socket or a credential, a name is that of one VM, whatever it holds.</summary>
    public static bool IsRule(ConfigSection vm) =>
        vm.Has("tag") || (!OwnKeys.Any(vm.Has) && vm.Peek("name").AsSpan().ContainsAny('*', '?'));

    public static SettingRule Read(ConfigSection vm)
    {
        foreach (var key in OwnKeys.Where(vm.Has))
        {
            vm.Reject(key, $"{key} belongs to one VM, so it cannot stand beside tag.");
        }

        var (name, tag) = (vm.Read("name", ConfigValues.Name, null), vm.Read("tag", ConfigValues.Name, null));

        // A description holds the tag gold as #gold, and users copy that.
        return new SettingRule(name, tag is ['#', _, ..] ? tag[1..] : tag, SettingKeys.Read(vm));
    }

    public bool Fits(string name, IReadOnlyList<string> tags) =>
        (Name is null || FileSystemName.MatchesSimpleExpression(Name, name, ignoreCase: false))
        && (Tag is null || tags.Any(tag => FileSystemName.MatchesSimpleExpression(Tag, tag, ignoreCase: true)));
}
