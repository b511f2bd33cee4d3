using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.State;

namespace Balancer.Host.Loop;

/// <summary>Says what of the file has no effect.</summary>
internal static class SettingWarnings
{
    /// <summary>Nothing is said while some VM's tags are yet to be read.</summary>
    public static IEnumerable<string> OfUnusedRules(HostConfig file, IReadOnlyList<VmFacts> vms) =>
        file.Rules.Except(vms.SelectMany(vm => vm.Layers.Rules))
            .Where(rule => rule.Tag is null || vms.All(vm => vm.Polled.Reading is not null))
            .Select(rule => $"The [[vm]] of {rule.Description} fits no running VM.");

    public static IEnumerable<string> OfOverruled(HostConfig file, StoredSettings stored, IReadOnlyList<VmFacts> vms)
    {
        if (stored.Pool.Size is { } size && file.PoolSize is { } stated && size != stated)
        {
            yield return Overruled("pool.size", $"{stated}", $"{size}", "pool --size");
        }

        if (file.StatesMaxSlowdown
            && stored.Pool.MaxSlowdown is { } limit
            && Math.Min(limit, 1) != (file.MaxSlowdown ?? 1))
        {
            var (lost, won) = (SettingKeys.SlowdownText(file.MaxSlowdown), SettingKeys.SlowdownText(limit));
            yield return Overruled("pool.max_slowdown", lost, won, "pool --max-slowdown");
        }

        var none = new StatedSettings();
        foreach (var vm in vms.Where(vm => vm.Layers.Stored != none && vm.Layers.Named != none))
        {
            foreach (var key in SettingKeys.All)
            {
                var (lost, won) = (SettingKeys.TextOf(vm.Layers.Named, key), SettingKeys.TextOf(vm.Layers.Stored, key));
                if (lost is not null && won is not null && lost != won)
                {
                    var command = $"set {Fixes.Word(vm.Config.Name)} --{key.Replace('_', '-')}";
                    yield return Overruled($"{key} for {vm.Config.Name}", lost, won, command);
                }
            }
        }
    }

    private static string Overruled(string key, string inFile, string stored, string command) =>
        $"The file's {key} of {inFile} is not in force: {stored} is stored. To clear that: vmbal {command} default";
}
