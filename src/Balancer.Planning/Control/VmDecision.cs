using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Guard;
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

    /// <summary>What to tell its agent, if that publishes a price.</summary>
    public HostTerms? Terms { get; init; }
}
