using Balancer.Planning.Control;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>Checks the text of a configuration, and gives either its meaning or all that is wrong with it.</summary>
internal sealed class ConfigReader
{
    private static readonly Dictionary<string, string[]> KeysByHeader = new(
        HypervisorSettings.KeysByTable.Select(table => KeyValuePair.Create($"[{table.Key}]", table.Value)))
    {
        [ConfigSection.TopLevel] =
            ["mode", "state_dir", "pool", "api", .. HypervisorSettings.KeysByTable.Keys, "agents", "defaults", "vm"],
        ["[pool]"] = ["size", "max_slowdown", "follow_host", "zfs_cache", "pace_shrinks"],
        ["[api]"] = ApiSettings.Keys,
        ["[agents]"] = AgentSettings.Keys,
        ["[[vm]]"] = ["name", "tag", "qmp", "channel", .. SettingKeys.All, .. AgentAccess.Keys],
        ["[defaults]"] = SettingKeys.All,
    };

    private readonly string _baseDirectory;
    private readonly Dictionary<string, int> _linesByName = [];
    private readonly Dictionary<string, int> _linesBySocket = [];

    private ConfigReader(string baseDirectory) => _baseDirectory = baseDirectory;

    /// <param name="baseDirectory">Where relative paths start.</param>
    /// <returns>A configuration and no errors, or null and the errors in the order of their lines.</returns>
    public static (HostConfig? Config, IReadOnlyList<ConfigError> Errors) Read(string text, string baseDirectory) =>
        TomlFile.Read(text, KeysByHeader, new ConfigReader(baseDirectory).ReadHost);

    /// <summary>Reads that key alone, and nothing that the file names. Null if it is absent or unclear.</summary>
    public static string? ReadApiSocket(string text, string baseDirectory)
    {
        List<ConfigError> ignored = [];
        if (TomlSyntax.Parse(text, ignored) is not { } document)
        {
            return null;
        }

        var root = new ConfigSection(TomlNode.From(document, ignored), ignored, ConfigSection.TopLevel, KeysByHeader);
        return new ConfigReader(baseDirectory).ReadSocket(root.Section("api"), "socket", Addresses.Api);
    }

    private static void RequireUnique(ConfigSection section, string key, string? value, Dictionary<string, int> lines)
    {
        if (value is not null && !lines.TryAdd(value, section.LineOf(key)))
        {
            section.Reject(key, $"{key}: \"{value}\" is already used on line {lines[value]}.");
        }
    }

    private HostConfig ReadHost(ConfigSection root)
    {
        var pool = root.Section("pool");
        var api = root.Section("api");
        var byKind = root.Sections("vm").ToLookup(SettingRule.IsRule);
        var tables = byKind[false].ToList();
        var accesses = AgentAccess.Read(tables, _baseDirectory);
        List<VmConfig> vms = [.. tables.Zip(accesses, (table, access) => ReadVm(table) with { Access = access })];
        return new HostConfig
        {
            Observe = !root.Read("mode", ConfigValues.Either("balance", "observe"), true),
            StateDirectory = root.Read("state_dir", text => ConfigValues.FullPath(text, _baseDirectory), null),
            PoolSize = pool.Size("size"),
            MaxSlowdown = pool.Read("max_slowdown", ConfigValues.MaxSlowdown, PoolSettings.DefaultMaxSlowdown),
            StatesMaxSlowdown = pool.Has("max_slowdown"),
            FollowsHost = pool.Read("follow_host", ConfigValues.Either("auto", "off"), true),
            CountsZfsCacheAsFree = pool.Read("zfs_cache", ConfigValues.Either("free", "used"), true),
            PacesShrinks = pool.Read("pace_shrinks", ConfigValues.Either("on", "off"), false),
            ApiSocket = ReadSocket(api, "socket", Addresses.Api) ?? HostConfig.DefaultApiSocket,
            Api = ApiSettings.Read(api, _baseDirectory),
            Hypervisor = HypervisorSettings.Read(root, vms, _baseDirectory),
            Agents = AgentSettings.Read(root.Section("agents")),
            Defaults = SettingKeys.Read(root.Section("defaults")),
            Rules = [.. byKind[true].Select(SettingRule.Read)],
            Vms = vms,
        };
    }

    private VmConfig ReadVm(ConfigSection vm)
    {
        if (!vm.Has("name"))
        {
            vm.Reject("name", "This [[vm]] has no name. Give it one, or a tag.");
        }

        var name = vm.Read("name", ConfigValues.Name, null);
        RequireUnique(vm, "name", name, _linesByName);
        return new VmConfig(name ?? "")
        {
            QmpSocket = ReadSocket(vm, "qmp", Addresses.SocketPath),
            ChannelSocket = ReadSocket(vm, "channel", Addresses.SocketPath),
            Settings = SettingKeys.Read(vm),
        };
    }

    private string? ReadSocket(ConfigSection section, string key, Func<string, string, string> parse)
    {
        var path = section.Read(key, text => parse(text, _baseDirectory), null);
        RequireUnique(section, key, path, _linesBySocket);
        return path;
    }
}
