using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.State;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs;

/// <summary>All that was known of a VM at the start of a round.</summary>
/// <param name="Config">The file's, with its settings from every source.</param>
internal sealed record VmFacts(VmConfig Config, PollerState Polled, AgentState Agent)
{
    /// <summary>Before its last report is stale, so that the disks have been read twice by then.</summary>
    private static readonly TimeSpan AgentIsMissedAfter = TimeSpan.FromSeconds(3);

    /// <summary>Turns a timestamp into the control loop's time.</summary>
    public Func<long, TimeSpan> Clock { get; init; } = TimeSpan.FromTicks;

    /// <summary>What identifies it across renames and moves. Null until its hypervisor has answered.</summary>
    public string? Id { get; init; }

    /// <summary>What its past is stored under, so that none of it passes to another VM of its name.</summary>
    public string Key => StoredSettings.KeyOf(Config.Name, Id);

    /// <summary>The labels that its owner gave it on its platform.</summary>
    public IReadOnlyList<string> Tags => Polled.Reading?.Tags ?? [];

    /// <summary>The last visit to its qemu-guest-agent, if there was one.</summary>
    public GuestVisit? Visit { get; init; }

    /// <summary>Where its settings came from.</summary>
    public SettingLayers Layers { get; init; } = new(new(), new(), new());

    public Platform Platform { get; init; }

    public bool IsLeftOver { get; init; }

    public string? MetadataProblem { get; init; }

    public ByteSize? FullSize { get; init; }

    public TimeSpan? LendingBarredUntil { get; init; }

    /// <summary>The OOM kills that were seen while it lent, since the service started.</summary>
    public long OomKills { get; init; }

    /// <summary>Its agent's latest, less a balloon that the agent cannot see.</summary>
    public Timed<GuestReport>? Report { get; init; }

    public ByteSize? Size => Polled.Reading?.Size;

    public bool CanResize =>
        Polled is { Problem: null, Reading.Obstacle: null } && MetadataProblem is null && !IsLeftOver;

    public TimeSpan? BootedAt => (Polled.Reading?.RebootedAt ?? Polled.StartedAt) is { } at ? Clock(at) : null;

    public Timed<BalloonStatistics>? Statistics =>
        Polled.Reading?.Statistics is { } sample ? new(sample.Figures, Clock(sample.SeenAt)) : null;

    public Timed<DiskCounters>? Disk =>
        Polled.Reading?.Disk is { } sample ? new(sample.Counters, Clock(sample.AskedAt)) : null;

    public Timed<GuestFiles>? Files => Visit is { Files: { } files } ? new(files, Clock(Visit.AskedAt)) : null;

    /// <summary>What the controller keeps to. A VM whose limit has the wrong unit is left alone.</summary>
    public VmSettings Settings => UnitSlip.InLimit(Config.Settings, FullSize) is null
        ? (Polled.Reading is { } seen ? Config.Settings.Within(seen, MeasuredNeed) : Config.Settings).WithDefaults()
        : new StatedSettings { Shares = Config.Settings.Shares, OptsOut = true }.WithDefaults();

    private ByteSize? MeasuredNeed => Report?.Value.Overhead + Report?.Value.Measurement?.WorkingSet;

    /// <summary>What its poller is to look for as well: nothing while its agent reports, which tells more.</summary>
    public Extras ExtrasAt(TimeSpan now, AgentSettings agents) => now - Report?.At <= AgentIsMissedAfter
        ? default
        : new Extras(Disks: true, QemuAgent: agents.UsesQemuAgent && !Config.Settings.OptsOut.GetValueOrDefault());

    /// <summary>As it would be with its settings from these sources.</summary>
    public VmFacts With(SettingLayers layers) =>
        this with { Layers = layers, Config = Config with { Settings = layers.Resolve(Polled.Reading, FullSize) } };

    /// <summary>It reads only what is in memory, and so never waits.</summary>
    public static VmFacts Gather(
        ListedVm vm, AgentState agent, StateStore state, HostConfig file, LoopClock clock)
    {
        var (name, polled) = (vm.Config.Name, vm.Polled);
        var (reading, report) = (polled.Reading, agent.Report);
        var full = reading is null ? default(ByteSize?) : state.FullSizes.Resolve(name, reading);
        var (own, metadataProblem) = MetadataReader.Merge(vm.Config.Settings, reading?.Metadata);
        var layers = state.Settings.Current.Over(name, own, file.Defaults, vm.Id) with
        {
            Named = vm.Config.Settings,
            Rules = [.. file.Rules.Where(rule => rule.Fits(name, reading?.Tags ?? []))],
        };
        var settings = layers.Resolve(reading, full);
        if (report is not null && reading is not null)
        {
            var readAt = clock.At(polled.AskedAt);
            report = (report.Sources.Contains(AgentProtocol.WindowsSource), vm.Platform) switch
            {
                (true, _) => vm.WindowsBalloon.Correct(report, reading.Size, readAt),
                (_, Platform.HyperV) => vm.HiddenBalloon.Correct(report, reading.Size, readAt),
                _ => report,
            };
        }

        return new VmFacts(vm.Config with { Settings = settings, ChannelSocket = vm.ChannelSocket }, polled, agent)
        {
            Clock = clock.At,
            Id = vm.Id,
            Layers = layers,
            Visit = vm.Poller?.Visit,
            Platform = vm.Platform,
            IsLeftOver = vm.IsLeftOver,
            MetadataProblem = metadataProblem,
            FullSize = full,
            LendingBarredUntil = state.Bars.EndFor(StoredSettings.KeyOf(name, vm.Id)) - clock.Origin,
            OomKills = state.Bars.CountFor(StoredSettings.KeyOf(name, vm.Id)),
            Report = report is null ? null : new(report, clock.At(agent.ReceivedAt)),
        };
    }
}
