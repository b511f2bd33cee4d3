using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>Who holds the pool's memory in one round.</summary>
/// <param name="Pool">All of it, reservations included.</param>
/// <param name="Holdings">The VMs whose size has been seen.</param>
/// <param name="Unseen">The other VMs, which may hold anything.</param>
internal sealed record Stock(ByteSize Pool, IReadOnlyList<Holding> Holdings, IReadOnlyList<string> Unseen)
{
    public static readonly Stock Empty = new(ByteSize.Zero, [], []);

    /// <summary>False until the hypervisor has first told which VMs there are.</summary>
    public bool IsListed { get; init; } = true;

    /// <summary>Whether figures are likely to arrive in a moment, so that it is too early to give up.</summary>
    public bool AwaitsFigures { get; init; }

    /// <summary>What no VM holds. Negative in an overdraft.</summary>
    public ByteSize Unheld { get; } = Pool - Holdings.Total(vm => vm.Size);

    /// <summary>What no VM would hold, were each taken as low as it can go.</summary>
    public ByteSize Attainable { get; } = Pool - Holdings.Total(vm => vm.Keeps);
}
