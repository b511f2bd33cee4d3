using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Disks;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Running;

/// <summary>Runs a scenario from the fixed split on. The same seed gives the same result.</summary>
internal static class Simulator
{
    private const int TicksPerSecond = 10;

    /// <summary>A guest that waits for a shared disk goes on only when a turn ends, so turns must be short.</summary>
    private const int TurnsPerTickOnSharedDisk = 20;

    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(1) / TicksPerSecond;

    /// <param name="policy">One of <see cref="Policies.All"/>.</param>
    public static SimulationResult Run(Scenario scenario, string policy, int seed, CancellationToken cancellation)
    {
        scenario = Policies.Prepare(policy, scenario.Unrolled(seed));
        var baseline = Policies.BaselineNamed(policy, scenario, seed);
        var random = new Random(seed);
        var guests = Boot(scenario, withAgents: baseline is null, random);
        if (baseline is not null)
        {
            return Run(scenario, policy, guests, new BaselineControl(scenario, baseline, guests), cancellation);
        }

        var limit = policy == Policies.VmbalUnlimited ? null : scenario.MaxSlowdown;
        var pool = new PoolSettings(scenario.Pool) { MaxSlowdown = limit };
        var product = new ProductControl(pool, guests, random, disks: scenario.PacesShrinks ? ["shared"] : []);
        return Run(scenario, policy, guests, product, cancellation) with { Moves = product.Moves };
    }

    private static SimulatedGuest[] Boot(Scenario scenario, bool withAgents, Random random) =>
    [
        .. scenario.Vms.Zip(scenario.FairShares, (vm, size) => new SimulatedGuest(
            vm, size, withAgents && vm.Agent != AgentKind.None ? SimulatedAgent.Footprint : default, random.Next())),
    ];

    private static SeekingDisk? ShareDisk(Scenario scenario, SimulatedGuest[] guests)
    {
        if (scenario.Disk is not { } settings)
        {
            return null;
        }

        // Its clients are wholly sequential or wholly random, so the seed makes no difference.
        var disk = new SeekingDisk(settings, seed: 0);
        Array.ForEach(guests, guest => guest.Kernel.Share(disk));
        return disk;
    }

    private static void RunTick(TimeSpan start, SimulatedGuest[] guests, SeekingDisk? disk)
    {
        var turn = disk is null ? Tick : Tick / TurnsPerTickOnSharedDisk;
        for (var now = start; now < start + Tick; now += turn)
        {
            Array.ForEach(guests, guest => guest.Run(now, now + turn));
            disk?.RunUntil((now + turn).TotalSeconds);
        }
    }

    private static SimulationResult Run(
        Scenario scenario, string policy, SimulatedGuest[] guests, IHostControl control, CancellationToken cancellation)
    {
        var records = Array.ConvertAll(guests, _ => new SimulatedSecond[scenario.Seconds]);
        var watches = Array.ConvertAll(guests, guest => new ReliefWatch(guest, guests, scenario.Pool));
        var (now, largestSum) = (TimeSpan.Zero, ByteSize.Zero);
        var disk = ShareDisk(scenario, guests);
        control.Step(now);
        for (var second = 0; second < scenario.Seconds; second++)
        {
            cancellation.ThrowIfCancellationRequested();
            var before = Array.ConvertAll(guests, guest => (guest.Done, guest.Dropped));
            for (var tick = 0; tick < TicksPerSecond; tick++)
            {
                RunTick(now, guests, disk);
                now += Tick;
                Array.ForEach(watches, watch => watch.Observe(now));
                largestSum = largestSum.AtLeast(guests.Total(guest => guest.Kernel.Size));
                control.Step(now);
            }

            foreach (var (vm, guest) in guests.Index())
            {
                var done = guest.Done - before[vm].Done;
                records[vm][second] = new(guest.Kernel.Size, done, done + (guest.Dropped - before[vm].Dropped));
            }
        }

        GuestHistory[] histories =
            [.. guests.Zip(records, (guest, seconds) => new GuestHistory(guest.Vm.Name, seconds))];
        return new SimulationResult(policy, scenario.ScoreOf(histories.Select(guest => guest.Speed)), histories)
        {
            Reliefs = [.. watches.SelectMany(watch => watch.Reliefs)],
            LargestSum = largestSum,
        };
    }
}
