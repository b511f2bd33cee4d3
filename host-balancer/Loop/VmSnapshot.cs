using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Recording;
using Balancer.Planning.Control;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;

namespace Balancer.Host.Loop;

/// <param name="Now">The time of the round, on the clock of the observation.</param>
internal sealed record VmSnapshot(VmFacts Facts, VmDecision Decision, TimeSpan Now)
{
    /// <summary>Agents report every second, so an older report no longer describes the guest.</summary>
    private static readonly TimeSpan ReportLifetime = TimeSpan.FromSeconds(5);

    /// <summary>A size within this share of another counts as the same.</summary>
    private const double Nearly = 0.01;

    /// <summary>A guest takes a moment after its hold to give its first figures.</summary>
    private static readonly TimeSpan BootHoldSlack = TimeSpan.FromSeconds(5);

    public string Name => Facts.Config.Name;

    /// <summary>Null unless the VM's process is known and on this host.</summary>
    public ProcessFacts? Process { get; init; }

    /// <summary>What the controller was told.</summary>
    public VmObservation Observation { get; init; } = new(Facts.Config.Name);

    /// <summary>What the controller made of its agent's report, or else of its statistics.</summary>
    public GuestFigures? Figures { get; init; }

    public Shortage? Shortage { get; init; }

    /// <summary>As the API spells it. A VM is not steady while it is short, or its agent is lost.</summary>
    public string State => Decision.State switch
    {
        VmState.Steady when Shortage is not null && Stall >= ShortageWatch.LeastStall =>
            Words.Of(VmState.ShortOfMemory),
        VmState.Steady when Facts.Report is not null && CurrentReport is null => "agent-silent",
        var state => Words.Of(state),
    };

    public bool IsBooting =>
        Decision.State == VmState.BootHold || Now - Facts.BootedAt < Facts.Settings.BootHold + BootHoldSlack;

    /// <summary>Since its guest booted. Null if neither its agent nor its balloon driver tells.</summary>
    public long? GuestOomKills =>
        (CurrentReport?.Net?.OomKills ?? Facts.Statistics?.Value.OomKills) is >= 0 and var count ? count : null;

    /// <summary>The share of its time that it loses to paging: measured by its agent, or else estimated.</summary>
    public double? Stall => CurrentReport?.StallShare ?? (Figures is { IsFull: true } ? Figures.Stall : null);

    /// <summary>The size beyond which memory buys it nothing, be that above its maximum.</summary>
    public ByteSize? Need => Decision.Need?.RoundedUp();

    public bool IsAtMaximum => Facts.Size * (1 + Nearly) >= Decision.Limits?.Max;

    public bool IsBelowFairShare => Facts.Size * (1 + Nearly) < Decision.FairShare;

    public bool IsAboveFairShare => Facts.Size * (1 - Nearly) > Decision.FairShare;

    /// <summary>The stall that its curve predicts for a size.</summary>
    public double? StallAt(ByteSize size) => 1 - Figures?.Curve?.SpeedAt(size);

    public string? ProcessProblem => Process?.HeldAt is { } size
        ? $"At {size} its process stayed larger than its size plus QEMU's overhead, so it is shrunk no further and "
            + "that memory is not given away. Look for a passed-through device, huge pages or locked memory."
        : null;

    /// <summary>Null while the hypervisor does not answer: the last size seen may no longer be true.</summary>
    public ByteSize? Actual =>
        Facts.Polled.Problem is null && Decision.State != VmState.Unreachable ? Facts.Polled.Reading?.Size : null;

    public GuestReport? CurrentReport =>
        Facts.Report is { } report && Now - report.At <= ReportLifetime ? report.Value : null;

    /// <summary>What now tells of its need for memory, the best first.</summary>
    public IEnumerable<string> Evidence => new[]
    {
        CurrentReport is null ? null : "agent",
        Facts.Files is null ? null : "qemu-ga",
        Now - Facts.Statistics?.At <= ReportLifetime ? "balloon" : null,
        Now - Facts.Disk?.At <= ReportLifetime ? "disk" : null,
    }.OfType<string>();

    /// <summary>What is wrong on the hypervisor's side, as a sentence, or null if nothing is.</summary>
    public string? BalloonProblem =>
        Facts.Polled.Problem ?? Facts.MetadataProblem ?? Obstacles.Describe(Facts) ?? LimitProblem;

    /// <summary>What the controller has found wrong with the VM, or null if nothing.</summary>
    public string? StateProblem => Decision.State switch
    {
        VmState.Unreachable when Facts.Polled is { Problem: null, Reading: not null } =>
            "Its hypervisor is slow to answer.",
        VmState.Stuck or VmState.GrowthFailed when Facts.Polled.Reading?.Refusal is { } refusal =>
            $"Its hypervisor did not carry out a resize: {refusal}.",
        VmState.Stuck => "Its balloon did not inflate when it was told to.",
        VmState.GrowthFailed => "It did not take the memory that it was granted.",
        VmState.Contested => "Something else moves its balloon.",
        VmState.KeepsLoan => "It does not give back what it holds beyond its fair share.",
        _ => null,
    };

    /// <summary>What is wrong with the agent or its channel, as a sentence, or null if nothing is.</summary>
    public string? AgentProblem => Facts.Agent.Problem is [var first, .. var rest] and [.., var last]
        ? $"{char.ToUpperInvariant(first)}{rest}{(last is '.' or '?' ? "" : ".")}"
        : null;

    public string? SizeProblem => Decision.MissingInGuest is { } missing
        ? $"Its guest has {missing} less than its hypervisor counts, so it is shrunk by that much less."
        : null;

    public string? LimitProblem => (Facts.Config.Settings, Facts.Polled.Reading?.Ceiling) switch
    {
        (var limits, _) when UnitSlip.InLimit(limits, Facts.FullSize) is { } slip =>
            $"Its max is too small, so it is left alone. {slip}",
        (var limits, { } ceiling) when limits.Min > ceiling =>
            $"Its min of {limits.Min} is above the {ceiling} that it has, which is used instead.",
        (var limits, { } ceiling) when limits.Max > ceiling =>
            $"Its max of {limits.Max} is above the {ceiling} that it has, which is used instead.",
        _ => null,
    };
}
