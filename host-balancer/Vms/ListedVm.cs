using Balancer.Host.Configuration;
using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>A VM of the roster. A domain that stops and starts again is another one, under the same name.</summary>
/// <param name="poller">Null if the configuration gives no way to reach the VM.</param>
internal sealed class ListedVm(VmConfig config, VmPoller? poller)
{
    private static readonly PollerState NoHypervisor = new()
    {
        Problem = "It has no qmp socket in the configuration, which the other VMs have.",
    };

    /// <summary>A reload replaces it, under the same name.</summary>
    public VmConfig Config { get; set; } = config;

    public Platform Platform { get; init; }

    /// <summary>Whether it has left the configuration, and is kept only for the memory that it holds.</summary>
    public bool IsLeftOver { get; init; }

    /// <summary>Whether another plain QEMU guest was started with its UUID, which then identifies neither.</summary>
    public bool SharesUuid { get; set; }

    /// <summary>Null until its hypervisor has answered. Only a plain QEMU guest may have to go by its name.</summary>
    public string? Id =>
        Polled.Reading is { } reading ? (SharesUuid ? null : reading.Id) ?? $"name:{Config.Name}" : null;

    public VmPoller? Poller => poller;

    public PollerState Polled => poller?.State ?? NoHypervisor;

    public HiddenBalloon HiddenBalloon { get; } = new();

    public WindowsBalloon WindowsBalloon { get; } = new();

    public string? ChannelSocket => Config.ChannelSocket ?? Polled.Reading?.AgentSocket;
}
