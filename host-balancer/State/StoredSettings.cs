using System.Collections.Immutable;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;

namespace Balancer.Host.State;

/// <summary>The settings in the state as of one moment. They win over the file's and the metadata's.</summary>
/// <param name="Vms">By name, whether or not such a VM runs.</param>
internal sealed record StoredSettings(StoredPool Pool, ImmutableDictionary<string, StatedSettings> Vms)
{
    public IReadOnlyList<StoredQemuVm> QemuVms { get; init; } = [];

    public HostConfig Over(HostConfig file) => file with
    {
        PoolSize = Pool.Size ?? file.PoolSize,
        MaxSlowdown = Pool.MaxSlowdown is StoredPool.NoLimit ? null : Pool.MaxSlowdown ?? file.MaxSlowdown,
        Vms = file.Hypervisor.Stated == Platform.PlainQemu && QemuVms.Count > 0 ? Over(file.Vms) : file.Vms,
    };

    /// <param name="own">The VM's [[vm]] over its metadata.</param>
    public SettingLayers Over(string vm, StatedSettings own, StatedSettings defaults) =>
        new(Vms.GetValueOrDefault(vm, new()), own, defaults);

    private List<VmConfig> Over(IReadOnlyList<VmConfig> fromFile)
    {
        var byName = fromFile.ToDictionary(vm => vm.Name);
        var added = QemuVms.Where(vm => vm.Qmp is not null).Select(vm =>
            byName.GetValueOrDefault(vm.Name, new(vm.Name)) with { QmpSocket = vm.Qmp, ChannelSocket = vm.Channel });
        return [.. fromFile.ExceptBy(QemuVms.Select(vm => vm.Name), vm => vm.Name), .. added];
    }
}

/// <summary>What is left out is null.</summary>
internal sealed record StoredPool(ByteSize? Size = null, double? MaxSlowdown = null, bool IsPaused = false)
{
    /// <summary>The slowdown that stands for "none".</summary>
    public const double NoLimit = double.PositiveInfinity;
}

/// <summary>A plain QEMU guest that was added through the API or, with no socket, removed.</summary>
internal sealed record StoredQemuVm(string Name, string? Qmp, string? Channel);
