using Balancer.Core.Sizes;
using Balancer.Planning.Guard;
using Balancer.Planning.Plans;
using Balancer.Planning.Reservations;

namespace Balancer.Planning.Control;

/// <summary>The outcome of one step of the controller.</summary>
/// <param name="Vms">In the order of the observations.</param>
/// <param name="Pool">The pool's size.</param>
/// <param name="Committed">What the VMs hold or may come to hold through targets already sent.</param>
/// <param name="Warnings">Sentences that stay the same, and are given every round, while their cause lasts.</param>
internal sealed record Round(
    IReadOnlyList<VmDecision> Vms,
    ByteSize Pool,
    ByteSize Committed,
    IReadOnlyList<string> Warnings)
{
    /// <summary>What reservations take off the pool, whether or not it is free yet.</summary>
    public ByteSize Reserved { get; init; }

    /// <summary>As in the pool's settings.</summary>
    public ByteSize Backstop { get; init; }

    public ByteSize Overdraft { get; init; }

    /// <summary>By id, for each request of this round.</summary>
    public IReadOnlyDictionary<string, ReservationVerdict> Reservations { get; init; } =
        new Dictionary<string, ReservationVerdict>();

    public Stock Stock { get; init; } = Stock.Empty;

    /// <summary>One for each of the stock's holdings, in the same order.</summary>
    public IReadOnlyList<VmBounds> Bounds { get; init; } = [];

    /// <summary>Likewise.</summary>
    public IReadOnlyList<Claim> Claims { get; init; } = [];
}
