using Balancer.Client;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;

namespace Balancer.Host.Configuration;

/// <summary>A configuration that has passed every check.</summary>
internal sealed record HostConfig
{
    public static readonly string DefaultApiSocket =
        OperatingSystem.IsWindows() ? "pipe:vmbal" : LocalService.DefaultSocket;

    public bool Observe { get; init; }

    /// <summary>Null leaves the choice to the environment.</summary>
    public string? StateDirectory { get; init; }

    /// <summary>Null stands for the host's memory less a reserve.</summary>
    public ByteSize? PoolSize { get; init; }

    /// <summary>Null lifts the limit.</summary>
    public double? MaxSlowdown { get; init; } = PoolSettings.DefaultMaxSlowdown;

    public bool StatesMaxSlowdown { get; init; }

    /// <summary>Whether the pool shrinks when the host needs the memory.</summary>
    public bool FollowsHost { get; init; } = true;

    public bool CountsZfsCacheAsFree { get; init; } = true;

    /// <summary>Whether a donor goes slowly while another VM pages in from its disk.</summary>
    public bool PacesShrinks { get; init; }

    public string ApiSocket { get; init; } = DefaultApiSocket;

    public ApiSettings Api { get; init; } = new();

    public HypervisorSettings Hypervisor { get; init; } = new();

    public AgentSettings Agents { get; init; } = new();

    /// <summary>The settings of every VM that does not state its own.</summary>
    public StatedSettings Defaults { get; init; } = new();

    /// <summary>In the order of the file, in which the first that has a key wins.</summary>
    public IReadOnlyList<SettingRule> Rules { get; init; } = [];

    public IReadOnlyList<VmConfig> Vms { get; init; } = [];

    /// <summary>What of the file is not in force, and why.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];
}

internal sealed record VmConfig(string Name)
{
    public string? QmpSocket { get; init; }

    /// <summary>Null for a guest with no agent, or one whose channel libvirt knows.</summary>
    public string? ChannelSocket { get; init; }

    public AgentAccess Access { get; init; } = new();

    public StatedSettings Settings { get; init; } = new();
}
