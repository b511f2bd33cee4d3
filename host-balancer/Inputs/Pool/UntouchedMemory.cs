using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Decides, for one round, what part of each VM's size does not count against the pool.</summary>
/// <remarks>A VM counts at what it holds and a lead: what it could touch before balloons catch up.</remarks>
internal static class UntouchedMemory
{
    /// <summary>The most of the pool that one lead may take, so that no burst squeezes a host with plenty.</summary>
    private const double MostLeadShare = 0.25;

    /// <summary>The most that all may take together, so that a host that is half empty squeezes nobody.</summary>
    private const double MostTotalShare = 0.5;

    /// <summary>That of a guest at rest.</summary>
    private static readonly ByteSize LeastLead = ByteSize.FromMiB(256);

    /// <param name="touches">Null for a VM that counts in full.</param>
    public static List<ByteSize> Of(
        TimeSpan now, PoolOutlook pool, IReadOnlyList<VmFacts> vms, Func<string, TouchWatch?> touches)
    {
        // Guests at rest do not all start at once, so many of them share one reserve.
        var least = LeastLead.AtMost(HostMemory.Reserve(pool.Nominal) / (double)Math.Max(1, vms.Count));
        var longest = pool.Nominal * MostLeadShare;
        var claims = vms.Select(vm =>
        {
            var most = pool.CountsHeldMemory ? vm.Size : BeyondItsStart(now, vm);
            return touches(vm.Config.Name) is { } watch && most > ByteSize.Zero
                ? new Claim(watch.Unheld, (least + watch.Growth).AtMost(watch.Unheld).AtMost(longest), most.Value)
                : default;
        }).ToList();

        var leads = claims.Total(claim => claim.Lead);
        var scale = leads > pool.Nominal * MostTotalShare ? pool.Nominal * MostTotalShare / leads : 1;
        return claims.ConvertAll(claim => (claim.Unheld - (claim.Lead * scale)).AtMost(claim.Most).RoundedDown());
    }

    /// <summary>A VM has all its memory until its balloon has reached the size that it is to start with.</summary>
    private static ByteSize? BeyondItsStart(TimeSpan now, VmFacts vm)
    {
        var isStarting = vm.Polled.Reading is { LastingObstacles: [] } reading
            && (reading.Obstacle == ResizeObstacle.Starting || now - vm.BootedAt < vm.Settings.BootHold);
        if (!isStarting || vm is not { Size: { } size, FullSize: { } full })
        {
            return null;
        }

        // Once it takes targets, anything up to its maximum may be a grant.
        return size.Beyond(vm.CanResize ? full.AtLeast(vm.Settings.Max ?? full) : full);
    }

    private readonly record struct Claim(ByteSize Unheld, ByteSize Lead, ByteSize Most);
}
