using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Accounts;

namespace Balancer.Planning.Guard;

/// <summary>What the pool offers in one round.</summary>
internal sealed record PoolTerms(ByteSize Size)
{
    /// <summary>For reservations, whether granted or being met.</summary>
    public ByteSize Reserved { get; init; }

    public double? MaxSlowdown { get; init; }

    /// <summary>How often a VM has a refill free.</summary>
    public TimeSpan Day { get; init; } = TimeAccount.Day;

    public ByteSize Granted { get; init; }

    /// <summary>What is left for the VMs.</summary>
    public ByteSize Shared => Size.Beyond(Reserved);

    /// <summary>Whether there are VMs whose size has never been seen.</summary>
    public bool HasUnseenVms { get; init; }

    /// <summary>Whether the size is all that the host can provide, rather than a figure that its owner chose.</summary>
    public bool IsAllTheHostHas { get; init; }

    /// <summary>The host's free swap and reserve, which catch guests that take memory back by themselves.</summary>
    public ByteSize Backstop { get; init; }
}
