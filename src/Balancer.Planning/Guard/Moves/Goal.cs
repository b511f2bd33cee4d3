using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Moves;

/// <summary>What a plan wants for one VM. The guard takes it as far as the promises allow.</summary>
/// <param name="Motive">Why it is more than the VM has, if it is.</param>
internal sealed record Goal(ByteSize Size, Motive Motive)
{
    /// <summary>The lowest next target that the plan vouches for while nobody waits for the memory.</summary>
    public ByteSize UnhurriedStep { get; init; }

    /// <summary>The same while a VM or the pool waits.</summary>
    public ByteSize AwaitedStep { get; init; }

    /// <summary>
    /// Whether the plan knows that this size will slow the VM, so that there is nothing to wait and see.
    /// </summary>
    public bool IsTrade { get; init; }

    /// <summary>The figures behind a move to a given target, as a clause.</summary>
    public Func<ByteSize, string> Grounds { get; init; } = _ => "the plan asks for it";

    /// <summary>Whether the VM suffers until it gets there.</summary>
    public bool IsPressing => Motive <= Motive.Gain;
}
