using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>Proxmox VE's automatic ballooning. The pool is the 80% of the host that it aims to fill.</summary>
internal sealed class Proxmox(ByteSize pool, IReadOnlyList<VmLimits> limits) : IBaseline
{
    private const double ComfortableFreeShare = 0.25;

    private static readonly ByteSize Step = MiB(100);
    private static readonly ByteSize DeadBand = MiB(10);

    public TimeSpan Period => TimeSpan.FromSeconds(10);

    public bool LooksInside => true;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        var plan = new ByteSize?[guests.Count];
        var goal = pool - guests.Total(guest => guest.Size);
        if (goal.DistanceTo(ByteSize.Zero) <= DeadBand)
        {
            return plan;
        }

        // The needy are the first to grow, and the comfortable the first to shrink.
        var grows = goal > ByteSize.Zero;
        var all = Enumerable.Range(0, guests.Count).ToList();
        var remainder = Spread(guests, all.FindAll(vm => IsComfortable(guests[vm], limits[vm]) != grows), goal, plan);
        if (grows ? remainder >= goal : remainder <= goal)
        {
            Spread(guests, [.. all], remainder, plan);
        }

        return plan;
    }

    private static bool IsComfortable(GuestReading guest, VmLimits vm) =>
        guest.Inside.Free > vm.Min * ComfortableFreeShare && guest.Size >= vm.Min;

    /// <returns>The part of the amount that is left.</returns>
    private ByteSize Spread(IReadOnlyList<GuestReading> guests, List<int> members, ByteSize amount, ByteSize?[] plan)
    {
        var remainder = amount;
        for (var changed = true; changed && remainder != ByteSize.Zero;)
        {
            changed = false;
            var aboveMinimums = remainder + members.Total(vm => (plan[vm] ?? guests[vm].Size) - limits[vm].Min);
            var shares = members.Sum(vm => (double)limits[vm].Shares);
            foreach (var vm in members.ToArray())
            {
                var (size, limit) = (guests[vm].Size, limits[vm]);
                var want = (limit.Min + (aboveMinimums * (limit.Shares / shares))).AtLeast(limit.Min).AtMost(limit.Max);
                if (want == size || (want > size && amount <= ByteSize.Zero))
                {
                    members.Remove(vm);
                    continue;
                }

                var planned = want.AtMost(size + Step).AtLeast(size - Step);
                var change = planned - (plan[vm] ?? size);

                // Shares are truncated to whole bytes, which could pass a last byte round for ever.
                changed |= Math.Abs(change.Bytes) > guests.Count;
                remainder -= change;
                plan[vm] = planned;
            }
        }

        return remainder;
    }
}
