using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Plans;

namespace Balancer.Agent.Cooperation.Containers;

/// <summary>What one named container gets.</summary>
/// <param name="Protected">Reclaim takes this last.</param>
/// <param name="Limit">Past this it reclaims its own pages.</param>
internal sealed record ContainerShare(string Name, ByteSize Protected, ByteSize? Limit);

/// <summary>Divides a guest among its named containers with the planner that divides a host among guests.</summary>
internal static class ContainerPlan
{
    private const double NegligibleSlowdown = 0.01;
    private const double Margin = 0.1;

    /// <summary>Anonymous memory may grow by this share between two plans without being held back.</summary>
    private const double BurstShare = 0.25;

    /// <summary>Room for read-ahead, for pages on their way to the disk, and for the kernel's own.</summary>
    private static readonly ByteSize StreamWindow = ByteSize.FromMiB(32);

    /// <summary>A write to memory.high waits for the reclaim that it causes.</summary>
    private static readonly ByteSize LargestCut = ByteSize.FromMiB(128);

    public static List<ContainerShare> Divide(GuestReport guest, IReadOnlyList<ContainerRule> rules)
    {
        var named = guest.Containers
            .Join(rules, container => container.Name, rule => rule.Name, (container, rule) => (container, rule))
            .ToList();

        // What the rest of the guest uses is not to be promised away.
        var theirs = named.Total(one => one.container.Measurement?.WorkingSet ?? ByteSize.Zero);
        var others = (guest.Measurement?.WorkingSet ?? ByteSize.Zero).Beyond(theirs);
        var memory = guest.Size.Beyond(guest.Overhead);
        var budget = memory.Beyond(others).AtLeast(named.Total(one => one.rule.Guarantee)).AtMost(memory);

        var plan = Planner.Plan(named.ConvertAll(one => ClaimOf(one.container, one.rule, budget)), budget);
        return [.. named.Zip(plan, (one, allotment) => ShareOf(one.container, one.rule, allotment))];
    }

    private static Claim ClaimOf(ContainerReport container, ContainerRule rule, ByteSize budget)
    {
        var (most, use) = (budget.AtMost(rule.Limit ?? budget), container.Anonymous + container.Cache);
        var curve = SpeedCurve.From(container);
        var knee = curve?.SmallestSizeWithin(NegligibleSlowdown, most) ?? use;
        return new Claim
        {
            Current = use,
            Least = ByteSize.Zero,
            Most = most,
            Guarantee = rule.Guarantee,
            Outlook = curve is null ? null : new Outlook(use, curve) { Margin = Margin },
            Knee = knee,
            Comfort = knee * (1 + Margin),
            Weight = (double)rule.Priority / VmSettings.DefaultShares,
        };
    }

    private static ContainerShare ShareOf(ContainerReport container, ContainerRule rule, Allotment allotment)
    {
        var needed = allotment.Goal.AtMost(allotment.Claim.Comfort.AtLeast(rule.Guarantee));
        var limit = rule.Limit;
        if (rule.KeepsOnlyReused)
        {
            var reused = needed.AtLeast(container.Anonymous) + StreamWindow + (container.Anonymous * BurstShare);
            limit = reused.AtMost(limit ?? reused);
        }

        var gentle = limit?.AtLeast((container.Anonymous + container.Cache).Beyond(LargestCut));
        return new ContainerShare(rule.Name, needed.RoundedUp(), gentle?.RoundedUp());
    }
}
