using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Hypervisors;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Vms;

/// <summary>A VM of the roster. A domain that stops and starts again is another one, under the same name.</summary>
/// <param name="poller">Null if the configuration gives no way to reach the VM.</param>
internal sealed class ListedVm(VmConfig config, VmPoller? poller)
{
    private static readonly PollerState NoHypervisor = new()
    {
        Problem = "It has no qmp socket in the configuration, which the other VMs have.",
    };

    private readonly HiddenBalloon _hiddenBalloon = new();

    /// <summary>A reload replaces it, under the same name.</summary>
    public VmConfig Config { get; set; } = config;

    public Platform Platform { get; init; }

    /// <summary>Whether it has left the configuration, and is kept only for the memory that it holds.</summary>
    public bool IsLeftOver { get; init; }

    public VmPoller? Poller => poller;

    public string? ChannelSocket => Config.ChannelSocket ?? Poller?.State.Reading?.AgentSocket;

    /// <param name="clock">Turns a timestamp into the control loop's time.</param>
    public VmFacts Observe(AgentHub agents, Func<long, TimeSpan> clock)
    {
        var polled = Poller?.State ?? NoHypervisor;
        var agent = agents.StateOf(Config.Name);
        var reading = polled.Reading;
        var (settings, metadataProblem) = MetadataReader.Merge(Config.Settings, reading?.Metadata);
        var observation = new VmObservation(Config.Name)
        {
            Settings = (reading is null ? settings : Within(settings, reading)).WithDefaults(),
            FullSize = reading?.FullSize,
            Actual = reading is null ? null : new(reading.Size, clock(polled.AskedAt)),
            CanResize = polled is { Problem: null, Reading.Obstacle: null } && metadataProblem is null && !IsLeftOver,
            BootedAt = (reading?.RebootedAt ?? polled.StartedAt) is { } bootedAt ? clock(bootedAt) : null,
            DeflatesOnOom = reading?.DeflatesOnOom ?? false,
            DriverDeflatesOnOom = reading?.DriverDeflatesOnOom ?? false,
            HardMinimum = reading?.HardMinimum ?? ByteSize.Zero,
            Block = reading?.Block ?? ByteSize.Zero,
            AcknowledgedTarget =
                polled.AcknowledgedTarget is { } target ? new(target, clock(polled.AcknowledgedAt)) : null,
            Statistics = reading?.Statistics is { } sample ? new(sample.Figures, clock(sample.SeenAt)) : null,
            Report = ReportOf(agent, polled, clock) is { } report ? new(report, clock(agent.ReceivedAt)) : null,
            TakesAdvice = reading?.Steering == Steering.DynamicMemory,
        };
        var merged = Config with { Settings = settings, ChannelSocket = ChannelSocket };
        return new VmFacts(merged, polled, agent, observation)
        {
            MetadataProblem = metadataProblem,
            Platform = Platform,
        };
    }

    /// <summary>A target out of the VM's range would be cut in silence, and the accounts would be wrong.</summary>
    public static StatedSettings Within(StatedSettings settings, VmReading reading)
    {
        var most = reading.Reach?.Most ?? reading.Ceiling;
        var max = (settings.Max ?? reading.Reach?.Most)?.AtMost(most).AtLeast(reading.HardMinimum);
        return settings with { Min = (settings.Min ?? reading.OwnersMinimum)?.AtMost(max ?? most), Max = max };
    }

    private GuestReport? ReportOf(AgentState agent, PollerState polled, Func<long, TimeSpan> clock) =>
        (agent.Report, polled.Reading) is ({ } report, { } reading)
        && (Platform == Platform.HyperV || report.Sources.Contains(AgentProtocol.WindowsSource))
            ? _hiddenBalloon.Correct(report, reading.Size, clock(polled.AskedAt))
            : agent.Report;
}
