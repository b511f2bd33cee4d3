using System.Collections.Immutable;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;

namespace Balancer.Host.State;

/// <summary>The settings in the state as of one moment. They win over the file's and the metadata's.</summary>
/// <param name="Vms">By name: those of VMs with no other identity, and those that wait for a VM to start.</param>
internal sealed record StoredSettings(StoredPool Pool, ImmutableDictionary<string, StatedSettings> Vms)
{
    public IReadOnlyList<StoredQemuVm> QemuVms { get; init; } = [];

    /// <summary>By the platform's id. They follow their VM through a rename, and pass to no other.</summary>
    public ImmutableDictionary<string, OwnedSettings> Owned { get; init; } = [];

    public IEnumerable<string> Names => Vms.Keys.Union(Owned.Values.Select(vm => vm.Name)).Where(name => name != "");

    /// <summary>Null for an id that is only the name again.</summary>
    public static string? Distinct(string? id) => id?.StartsWith("name:", StringComparison.Ordinal) == true ? null : id;

    public static string KeyOf(string name, string? id) => Distinct(id) ?? name;

    /// <summary>The id of the VM that last had the name, if it has settings.</summary>
    public string? IdOf(string name) => Owned.IsEmpty ? null : Owned.FirstOrDefault(vm => vm.Value.Name == name).Key;

    /// <param name="id">Null while it is not known, as for a VM that does not run.</param>
    public StatedSettings Of(string name, string? id)
    {
        var owned = (Distinct(id) ?? IdOf(name)) is { } known ? Owned.GetValueOrDefault(known)?.Settings : null;
        return Vms.TryGetValue(name, out var waiting) ? waiting.Instead(owned) : owned ?? new();
    }

    public HostConfig Over(HostConfig file) => file with
    {
        PoolSize = Pool.Size ?? file.PoolSize,
        MaxSlowdown = Pool.MaxSlowdown is StoredPool.NoLimit ? null : Pool.MaxSlowdown ?? file.MaxSlowdown,
        Vms = file.Hypervisor.Stated == Platform.PlainQemu && QemuVms.Count > 0 ? Over(file.Vms) : file.Vms,
    };

    /// <param name="own">The VM's [[vm]] over its metadata.</param>
    public SettingLayers Over(string vm, StatedSettings own, StatedSettings defaults, string? id = null) =>
        new(Of(vm, id), own, defaults);

    private List<VmConfig> Over(IReadOnlyList<VmConfig> fromFile)
    {
        var byName = fromFile.ToDictionary(vm => vm.Name);
        var added = QemuVms.Where(vm => vm.Qmp is not null).Select(vm =>
            byName.GetValueOrDefault(vm.Name, new(vm.Name)) with { QmpSocket = vm.Qmp, ChannelSocket = vm.Channel });
        return [.. fromFile.ExceptBy(QemuVms.Select(vm => vm.Name), vm => vm.Name), .. added];
    }
}

/// <param name="Name">The last that its VM had. Empty once another VM has taken it.</param>
internal sealed record OwnedSettings(string Name, StatedSettings Settings);

/// <summary>What is left out is null.</summary>
internal sealed record StoredPool(ByteSize? Size = null, double? MaxSlowdown = null, bool IsPaused = false)
{
    /// <summary>The slowdown that stands for "none".</summary>
    public const double NoLimit = double.PositiveInfinity;
}

/// <summary>A plain QEMU guest that was added through the API or, with no socket, removed.</summary>
internal sealed record StoredQemuVm(string Name, string? Qmp, string? Channel);
