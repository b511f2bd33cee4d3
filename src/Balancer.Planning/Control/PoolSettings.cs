using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Reservations;

namespace Balancer.Planning.Control;

/// <param name="Size">The most that the VMs' sizes may add up to. It may differ from round to round.</param>
internal sealed record PoolSettings(ByteSize Size)
{
    /// <summary>The share of its working time in promise 3.</summary>
    public const double DefaultMaxSlowdown = 0.05;

    /// <summary>The share of its speed that a VM may lose against its fair share. Null lifts the limit.</summary>
    public double? MaxSlowdown { get; init; } = DefaultMaxSlowdown;

    /// <summary>Plan and report, but send no target.</summary>
    public bool Observe { get; init; }

    /// <summary>Whether the size is all that the host can provide, rather than a figure that its owner chose.</summary>
    public bool IsAllTheHostHas { get; init; }

    /// <summary>The host's free swap and reserve, which catch guests that take memory back by themselves.</summary>
    public ByteSize Backstop { get; init; }

    /// <summary>Oldest first. They come off the pool before fair shares are set.</summary>
    public IReadOnlyList<ReservationRequest> Reservations { get; init; } = [];

    /// <summary>The wall clock, since some midnight. Null counts from the origin of the rounds' time.</summary>
    public TimeSpan? Clock { get; init; }

    /// <summary>For forecasts and the daily refill. Only a trial of those shortens it.</summary>
    public TimeSpan Day { get; init; } = TimeAccount.Day;

    /// <summary>What an earlier run of the service learnt of a VM, by its name. It is asked once for each.</summary>
    public Func<string, VmMemory?> Recall { get; init; } = _ => null;

    /// <summary>False until the hypervisor has first told which VMs there are.</summary>
    public bool IsListed { get; init; } = true;
}
