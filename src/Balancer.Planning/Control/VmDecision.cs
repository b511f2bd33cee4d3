using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Control;

/// <summary>What one round decided for one VM.</summary>
internal sealed record VmDecision(string Name, VmState State)
{
    /// <summary>
    /// What to send now: the target, or a size on the way down to it. It replaces any that still waits to be sent,
    /// and is given again about once a second until it is acknowledged. In observe mode it only calls off a shrink.
    /// </summary>
    public ByteSize? Send { get; init; }

    /// <summary>The standing target; in observe mode, the planned size. Null until the VM's size is known.</summary>
    public ByteSize? Target { get; init; }

    /// <summary>Why the target last changed, as a sentence with figures.</summary>
    public string Reason { get; init; } = "";

    /// <summary>The decision that last changed the target. It is the same object for all its steps.</summary>
    public Move? Move { get; init; }

    /// <summary>What each size is believed to do for it. Null without figures.</summary>
    public Outlook? Outlook { get; init; }

    /// <summary>How earlier predictions for it have fared.</summary>
    public TrackRecord TrackRecord { get; init; } = TrackRecord.None;

    public AccountStatement? Account { get; init; }

    /// <summary>The stall that lending has cost it since the service started.</summary>
    public double SecondsLost { get; init; }

    /// <summary>
    /// The share of its time that it loses to memory; with no agent, an estimate. Null if nothing tells.
    /// </summary>
    public double? Stall { get; init; }

    /// <summary>
    /// The size beyond which memory would buy it nothing, whatever its maximum. Null without a curve.
    /// </summary>
    public ByteSize? Need => Outlook is { Curve: not null } outlook
        ? outlook.Known.SmallestSizeWithin(GuestFigures.NegligibleSlowdown, SizeArithmetic.LargestPlausible)
            .AtLeast(Floor ?? ByteSize.Zero)
        : null;

    public ByteSize? FairShare { get; init; }

    /// <summary>The size below which the guest would have to kill a process, if its figures tell.</summary>
    public ByteSize? Floor { get; init; }

    public VmLimits? Limits { get; init; }

    /// <summary>Null while it has no usable figures or cannot be moved.</summary>
    public Lending? Lending { get; init; }

    /// <summary>How far below its fair share it is, or is headed. Its agent watches for bursts meanwhile.</summary>
    public ByteSize Lent { get; init; }

    /// <summary>Memory that the hypervisor counts and the guest does not have, where that is worth a finding.</summary>
    public ByteSize? MissingInGuest { get; init; }

    /// <summary>Something that an operator must see, such as an OOM kill, as a sentence. Given for one round.</summary>
    public string? Event { get; init; }

    /// <summary>Whether to ask its agent for a new measurement. True for one round for each request.</summary>
    public bool MeasureNow { get; init; }

    /// <summary>Whether to have its agent read back what a job that is due will use. True for one round.</summary>
    public bool WarmUpNow { get; init; }

    /// <summary>What to tell its agent, if that publishes a price.</summary>
    public HostTerms? Terms { get; init; }
}
