using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>The state file holds these by name.</summary>
internal enum ReservationStage
{
    Pending,
    Granted,
    Failed,
    Released,
    Expired,
    HandedOver,
}

/// <summary>Where a reservation stands.</summary>
/// <param name="Freed">How much of it is free so far.</param>
internal sealed record ReservationVerdict(ReservationStage Stage, ByteSize Freed, string Reason)
{
    /// <summary>For one that failed: the VMs that hold the memory, those with the most first.</summary>
    public IReadOnlyList<string> Holders { get; init; } = [];

    public bool IsActive => Stage is ReservationStage.Pending or ReservationStage.Granted;
}
