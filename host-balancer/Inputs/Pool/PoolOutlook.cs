using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>The pool's size for one round, and how it came about.</summary>
/// <param name="Nominal">The size that was set, or the host less its reserve.</param>
internal sealed record PoolOutlook(ByteSize Size, ByteSize Nominal)
{
    /// <summary>Why the pool has its size, as a sentence.</summary>
    public string Reason { get; init; } = "";

    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Null if the kernel does not say.</summary>
    public HostReading? Host { get; init; }

    /// <summary>Whether VMs count at what their processes hold, as they do where no size was set.</summary>
    public bool CountsHeldMemory { get; init; }

    /// <summary>Whether the host sets the size: none was set, or the host cannot provide that one.</summary>
    public bool IsAllTheHostHas { get; init; }

    /// <summary>The host's free swap and reserve.</summary>
    public ByteSize Backstop { get; init; }

    public bool IsHostUnderPressure { get; init; }

    public bool CountsZfsCacheAsFree { get; init; }
}
