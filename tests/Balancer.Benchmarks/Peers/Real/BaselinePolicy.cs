using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Peers.Real;

/// <summary>Runs a baseline on real guests.</summary>
/// <param name="scenario">An unrolled one.</param>
internal sealed class BaselinePolicy(Scenario scenario, IBaseline baseline, GuestGroup guests) : SteeringPolicy
{
    /// <summary>Each look starts a process in the guest, which must not become part of its load.</summary>
    private static readonly TimeSpan LeastBetweenLooks = TimeSpan.FromMilliseconds(500);

    private readonly PoolGate _gate = new(scenario.Pool, scenario.Limits, scenario.FairShares);

    protected override async Task SteerAsync(CancellationToken cancellation)
    {
        var (start, dueAt) = (TimeProvider.System.GetTimestamp(), TimeSpan.Zero);
        do
        {
            var now = TimeProvider.System.GetElapsedTime(start);
            if (now >= dueAt - (Tick / 2))
            {
                var readings = await Task.WhenAll(guests.Select((_, vm) => ReadAsync(vm, now, cancellation)));
                _gate.Wish(baseline.Decide(now, readings));
                dueAt = now + (baseline.LooksInside && baseline.Period < LeastBetweenLooks
                    ? LeastBetweenLooks
                    : baseline.Period);
            }

            await MoveAsync(cancellation);
        }
        while (await NextTickAsync(cancellation));
    }

    private async Task MoveAsync(CancellationToken cancellation)
    {
        ByteSize[] before = [.. _gate.Targets];
        _gate.Update(await Task.WhenAll(guests.Select(guest => guest.Balloon.ReadSizeAsync(cancellation))));
        foreach (var (guest, old, target) in guests.Zip(before, _gate.Targets))
        {
            if (target != old)
            {
                await guest.Balloon.SetTargetAsync(target, cancellation);
            }
        }
    }

    private async Task<GuestReading> ReadAsync(int vm, TimeSpan now, CancellationToken cancellation)
    {
        var inside = baseline.LooksInside
            ? ProcFigures.Parse(await guests[vm].Shell.RunAsync(ProcFigures.Script, cancellation))
            : new GuestInside();
        var size = await guests[vm].Balloon.ReadSizeAsync(cancellation);
        return new GuestReading(size, _gate.Targets[vm])
        {
            Inside = inside,
            TouchedWithin = time => Touched(scenario.Vms[vm], size, now - time, now),
        };
    }

    /// <summary>The lab cannot sample a guest's page tables, so this is what its load was set to touch.</summary>
    private static ByteSize Touched(ScenarioVm vm, ByteSize size, TimeSpan from, TimeSpan to)
    {
        var seconds = vm.Load.BySecond().Take((int)from.TotalSeconds..(int)Math.Ceiling(to.TotalSeconds)).ToList();
        var offered = ByteSize.FromPages(seconds.Sum(second => (double)second.Rate * vm.Load.PagesPerOperation));
        var largestSet = seconds.Select(second => second.Set).DefaultIfEmpty().Max();
        return ByteSize.Min(ByteSize.Min(offered, largestSet), size - vm.Overhead);
    }
}
