using Balancer.Core.Sizes;

namespace Balancer.Host.State;

/// <summary>A change of one VM's target, or an event in its life.</summary>
internal sealed record Decision(DateTimeOffset At, string Vm, ByteSize From, ByteSize To, string Reason)
{
    /// <summary>What the VM's platform knows it by. Null if that is the name alone.</summary>
    public string? VmId { get; init; }

    /// <summary>Whether it was made in observe mode, and so was not sent.</summary>
    public bool IsOnlyPlanned { get; init; }

    /// <summary>Whether it tells of something that befell the VM, such as an OOM kill, and is no move.</summary>
    public bool IsEvent { get; init; }

    /// <summary>Its place in the history, which is never used again. Zero until it is stored.</summary>
    public long Id { get; init; }
}

/// <summary>Which decisions are wanted. What is null does not matter.</summary>
/// <param name="VmId">With it, those of another VM that had the name are left out, and a former name counts.</param>
internal sealed record DecisionFilter(string? Vm = null, string? VmId = null)
{
    public DateTimeOffset? Since { get; init; }

    public DateTimeOffset? Until { get; init; }
}
