using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Planning.Guard.Shares;
using Balancer.V1;

namespace Balancer.Host.Api.Replies;

/// <summary>Lists every setting in force, with its source.</summary>
internal static class SettingsReply
{
    private const string BuiltIn = "the default";
    private const string File = "the file";

    private static readonly string[] Keys = [.. SettingKeys.All, "pin"];

    public static ListSettingsResponse From(PoolSnapshot pool, HostConfig file, StoredSettings stored, string name)
    {
        var absent = stored.Names.Except(pool.Vms.Select(vm => vm.Name)).Order(StringComparer.Ordinal);
        List<Setting> all =
        [
            .. OfPool(pool, file, stored.Pool),
            .. pool.Vms.SelectMany(vm => OfVm(vm.Facts, pool)),
            .. absent.SelectMany(vm => OfAbsent(vm, stored.Of(vm, id: null))),
        ];
        var wanted = name.Length == 0 ? all : all.FindAll(setting => setting.Vm == name);
        return wanted.Count > 0
            ? new ListSettingsResponse { Settings = { wanted } }
            : throw Refusal.NoSuchVm(name, all.Select(setting => setting.Vm).Where(vm => vm != "").Distinct());
    }

    private static IEnumerable<Setting> OfPool(PoolSnapshot pool, HostConfig file, StoredPool stored)
    {
        var defaults = new HostConfig();
        yield return First(
            "mode",
            [
                ("vmbal pause", stored.IsPaused ? "observe" : null),
                ("the file or --dry-run", file.Observe ? "observe" : null),
            ],
            "balance");
        yield return First(
            "size",
            [("vmbal pool", stored.Size?.ToString()), (File, file.PoolSize?.ToString())],
            $"{pool.Outlook.Nominal}");
        yield return First(
            "max_slowdown",
            [
                ("vmbal pool", stored.MaxSlowdown is { } limit ? SettingKeys.SlowdownText(limit) : null),
                (File, file.StatesMaxSlowdown ? SettingKeys.SlowdownText(file.MaxSlowdown) : null),
            ],
            SettingKeys.SlowdownText(defaults.MaxSlowdown));
        yield return First("follow_host", [(File, file.FollowsHost ? null : "off")], "auto");
        yield return First("zfs_cache", [(File, file.CountsZfsCacheAsFree ? null : "used")], "free");
        yield return First("pace_shrinks", [(File, file.PacesShrinks ? "on" : null)], "off");

        static Setting First(string key, (string Source, string? Value)[] sources, string fallback)
        {
            var stated = sources.Where(one => one.Value is not null).Select(one => (one.Source, one.Value!));
            return SettingOf("", key, [.. stated], fallback);
        }
    }

    private static IEnumerable<Setting> OfVm(VmFacts vm, PoolSnapshot pool)
    {
        var limits = vm.FullSize is { } full ? VmLimits.From(vm.Settings, full) : null;
        var builtIn = new StatedSettings
        {
            Min = limits?.Min,
            Max = limits?.Max,
            Shares = vm.Settings.Shares,
            BootHold = vm.Settings.BootHold,
            OptsOut = vm.Settings.OptsOut,
            MaxSlowdown = pool.Settings.MaxSlowdown ?? 1,
            Group = "",
        };
        foreach (var key in Keys.Where(key => key != "pin" || vm.Layers.Stored.Pin is not null))
        {
            var fallback = SettingKeys.TextOf(builtIn, key);
            var setting = SettingOf(vm.Config.Name, key, [.. vm.Layers.Stating(key)], fallback ?? "not known");
            if (key is "min" or "max" && fallback is not null && fallback != setting.Value)
            {
                // A percentage, or a limit that a pin or the VM's own size has changed.
                setting.Value = $"{setting.Value} ({fallback} in force)";
            }

            setting.Source = (key, setting.Source) switch
            {
                ("min" or "max", BuiltIn) when vm.Layers.Stored.Pin is not null => "its pin",
                ("min", BuiltIn) when vm.Polled.Reading?.OwnersMinimum > ByteSize.Zero => "its Minimum RAM",
                ("max_slowdown", BuiltIn) => "the pool",
                (_, var source) => source,
            };
            yield return setting;
        }
    }

    private static IEnumerable<Setting> OfAbsent(string vm, StatedSettings stored) =>
        from key in Keys
        let value = SettingKeys.TextOf(stored, key)
        where value is not null
        select new Setting { Vm = vm, Key = key, Value = value, Source = "vmbal set, for when it runs" };

    private static Setting SettingOf(string vm, string key, List<(string Source, string Value)> stated, string fallback)
    {
        var (source, value) = stated.FirstOrDefault((BuiltIn, fallback));
        var overridden = stated.Skip(1).Select(weaker => $"{weaker.Value} from {weaker.Source}");
        return new Setting { Vm = vm, Key = key, Value = value, Source = source, Overrides = { overridden } };
    }
}
