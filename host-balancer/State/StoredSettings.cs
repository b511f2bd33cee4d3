using System.Collections.Immutable;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Vms;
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

    public VmFacts Over(VmFacts vm, StatedSettings defaults)
    {
        var layers = new SettingLayers(Vms.GetValueOrDefault(vm.Config.Name, new()), vm.Config.Settings, defaults);
        var merged = layers.Resolve(vm.Polled.Reading, vm.Observation.FullSize);
        var settings = vm.Polled.Reading is { } reading ? ListedVm.Within(merged, reading) : merged;
        if (UnitSlip.InLimit(merged, vm.Observation.FullSize) is not null)
        {
            settings = new StatedSettings { Shares = merged.Shares, OptsOut = true };
        }

        return vm with
        {
            Config = vm.Config with { Settings = merged },
            Observation = vm.Observation with { Settings = settings.WithDefaults() },
        };
    }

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
