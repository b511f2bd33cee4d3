using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Vms;
using Balancer.Planning.Control;

namespace Balancer.Host.Loop;

/// <summary>One round of the control loop. It never changes, so its readers cannot delay the loop.</summary>
/// <param name="TakenAt">A <see cref="TimeProvider"/> timestamp.</param>
internal sealed record PoolSnapshot(
    PoolSettings Settings,
    IReadOnlyList<VmSnapshot> Vms,
    IReadOnlyList<string> Warnings,
    long TakenAt)
{
    public Listing Listing { get; init; } = Listing.Complete;

    public PoolOutlook Outlook { get; init; } = new(Settings.Size, Settings.Size);

    public Round Round { get; init; } = new([], Settings.Size, ByteSize.Zero, []);

    public bool IsPaused { get; init; }

    public bool IsConfiguredToObserve { get; init; }
}
