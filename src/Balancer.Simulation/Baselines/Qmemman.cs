using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// Qubes' qmemman: memory in proportion to what each guest uses, swap included and cache not. Xen's reserve and
/// overheads lie outside the pool.
/// </summary>
internal sealed class Qmemman(ByteSize pool, IReadOnlyList<VmLimits> limits) : IBaseline
{
    private const double CacheFactor = 1.3;
    private const double RoundingGuard = 0.999;

    private static readonly ByteSize ReportedChange = ByteSize.FromKiB(30_000);
    private static readonly ByteSize LeastPreferred = MiB(200);
    private static readonly ByteSize LeastDonation = MiB(10);
    private static readonly ByteSize LeastRelief = MiB(15);
    private static readonly ByteSize LeastReshuffle = MiB(150);

    private readonly ByteSize?[] _reported = new ByteSize?[limits.Count];

    /// <summary>How often each guest looks at its own figures.</summary>
    public TimeSpan Period => TimeSpan.FromMilliseconds(100);

    public bool LooksInside => true;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        if (!TakeReports(guests))
        {
            return new ByteSize?[guests.Count];
        }

        Domain[] domains = [.. guests.Select(DomainOf)];
        var free = pool - domains.Total(domain => domain.Actual);
        var spare = pool - domains.Total(domain => domain.Preferred);
        var targets = spare > ByteSize.Zero ? WithEnough(domains, spare) : WhenShort(domains, free);
        return IsWorthActing(domains, targets, free) ? targets : new ByteSize?[guests.Count];
    }

    private static ByteSize?[] WithEnough(Domain[] domains, ByteSize spare)
    {
        var growth = 1 + (spare / domains.Total(domain => domain.Preferred));
        ByteSize[] targets = [.. domains.Select(domain => domain.Preferred * (growth * RoundingGuard))];
        while (true)
        {
            var cutOff = targets.Zip(domains, (target, domain) => target.Beyond(domain.Max)).Total(size => size);
            targets = [.. targets.Zip(domains, (target, domain) => target.AtMost(domain.Max))];
            var uncapped = Enumerable.Range(0, domains.Length).Where(vm => targets[vm] < domains[vm].Max).ToList();
            if (cutOff == ByteSize.Zero || uncapped.Count == 0)
            {
                return [.. targets.Select(target => (ByteSize?)target)];
            }

            uncapped.ForEach(vm => targets[vm] += cutOff * (RoundingGuard / uncapped.Count));
        }
    }

    private static ByteSize?[] WhenShort(Domain[] domains, ByteSize free)
    {
        // The donations are subtracted, as in qmemman itself: they reach the others only in a later balance.
        var left = free - domains.Where(domain => domain.Donates).Total(domain => domain.Surplus);
        var preferred = domains.Where(domain => !domain.IsDonor).Total(domain => domain.Preferred);
        return [.. domains.Select(TargetOf)];

        ByteSize? TargetOf(Domain domain) => domain switch
        {
            { Donates: true } => domain.Preferred,
            _ when domain.IsDonor || left < ByteSize.Zero => null,
            _ => ((domain.Actual + (left * (domain.Preferred / preferred))) * RoundingGuard).AtMost(domain.Max),
        };
    }

    private static bool IsWorthActing(Domain[] domains, ByteSize?[] targets, ByteSize free)
    {
        var moves = domains.Zip(targets, (domain, target) => (Domain: domain, To: target ?? domain.Target)).ToList();
        var change = moves.Total(move => move.To.DistanceTo(move.Domain.Target));
        return free + LeastRelief < ByteSize.Zero
            || moves.Exists(move => move.Domain.Target < move.Domain.Preferred
                && move.To > move.Domain.Target + LeastRelief)
            || change + free.DistanceTo(ByteSize.Zero) > LeastReshuffle;
    }

    /// <returns>Whether any guest's use has moved enough for it to report.</returns>
    private bool TakeReports(IReadOnlyList<GuestReading> guests)
    {
        var any = false;
        foreach (var (vm, guest) in guests.Index())
        {
            var used = guest.Size - guest.Inside.Free - guest.Inside.Cache + guest.Inside.SwapUsed;
            var isTight = used * CacheFactor > guest.Size;
            if (_reported[vm] is not { } last
                || used.DistanceTo(last) > ReportedChange
                || (isTight && used - last > ReportedChange / 2))
            {
                (_reported[vm], any) = (used, true);
            }
        }

        return any;
    }

    private Domain DomainOf(GuestReading guest, int vm) => new(
        guest.Size.AtLeast(guest.Target),
        guest.Target,
        (_reported[vm].GetValueOrDefault() * CacheFactor).AtMost(limits[vm].Max).AtLeast(LeastPreferred),
        limits[vm].Max);

    private sealed record Domain(ByteSize Actual, ByteSize Target, ByteSize Preferred, ByteSize Max)
    {
        public ByteSize Surplus => Actual - Preferred;

        public bool IsDonor => Actual > Preferred || Actual >= Max;

        public bool Donates => Surplus >= LeastDonation;
    }
}
