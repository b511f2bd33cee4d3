using Balancer.Core.Observations;
using Balancer.Simulation.Model;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.LongRuns.Hosts;

/// <summary>Makes up a whole host, and a day of its work. The same seed gives the same host.</summary>
internal sealed class HostGenerator
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private readonly Random _random;

    private HostGenerator(int seed) => _random = new Random(seed);

    public static LongHost Draw(int seed)
    {
        var generator = new HostGenerator(seed);
        var typical = generator.AnyScale(2, 128);
        var count = generator._random.Next(3, 9);
        List<LongVm> vms = [.. Enumerable.Range(0, count).Select(vm => generator.Vm(vm, typical))];
        var pool = Math.Round(vms.Sum(vm => vm.Full) * generator.Between(0.45, 0.8));
        return new LongHost($"seed {seed}", MiB(pool), Day, vms);
    }

    private LongVm Vm(int index, double typicalGiB)
    {
        var full = GiB * Math.Clamp(Math.Round(typicalGiB * AnyScale(0.4, 2.5)), 1, 256);
        var overhead = ScenarioVm.DefaultOverhead(MiB(full)).MiB;
        var (kind, demand) = Work((full - overhead) * Between(0.2, 0.9));
        var hasSwap = _random.Next(3) > 0;
        return new LongVm($"{kind}-{index}", full, demand)
        {
            Settings = new VmSettings
            {
                BootHold = TimeSpan.Zero,
                Min = !hasSwap && _random.Next(2) == 0 ? MiB(full / 4) : null,
            },
            Overhead = overhead,
            Swap = hasSwap ? full : 0,
            BalloonSpeed = AnyScale(40, 500),
            DiskSpeed = AnyScale(20, 500),
            Agent = _random.Next(20) == 0 ? AgentKind.Lying : AgentKind.Honest,
            Traits = new GuestTraits
            {
                Skew = _random.GetItems<double>([GuestTraits.Loop, 1, 1, 2, 4], 1)[0],
                Pace = AnyScale(0.5, 30),
                AnonymousShare = Between(0, 0.15),
                ReclaimError = Between(0, 0.05),
                SetBias = Between(0.9, 1.1),
                PriceBias = AnyScale(0.33, 3),
                Noise = Between(0, 0.05),
                Seed = _random.Next(),
            },
        };
    }

    private (string Kind, List<DemandStep> Demand) Work(double set)
    {
        var rest = new DemandStep(TimeSpan.Zero, 0, Works: false);
        var light = new DemandStep(TimeSpan.Zero, set * Between(0.05, 0.3));
        var lull = TimeSpan.FromSeconds(AnyScale(60, 4 * 3600));
        return _random.Next(8) switch
        {
            0 => ("steady", Demands.Steady(set)),
            1 => ("lulls", Demands.Lulls(set, lull * Between(0.2, 1), lull, Day)),
            2 => ("uneven", Demands.Lulls(set, lull * Between(0.2, 1), lull, Day, _random)),
            3 => ("office", Demands.Daily(new(Hours(6, 10), set), Hours(8, 11), light, Day)),
            4 => ("nightly", Demands.Daily(new(Hours(0.5, 4), set), Hours(0.5, 3), rest, Day)),
            5 => ("leak", Demands.Leak(light.Set, set, Day)),
            6 => ("backup", Demands.Daily(light with { At = Hours(1, 20), Streams = 0.6 }, Hours(1, 3), light, Day)),
            _ => ("retired", Demands.Retired(set, Hours(0.1, 6))),
        };
    }

    private TimeSpan Hours(double low, double high) =>
        TimeSpan.FromSeconds(Math.Round(Between(low, high) * Hour.TotalSeconds));

    private double Between(double low, double high) => double.Lerp(low, high, _random.NextDouble());

    private double AnyScale(double low, double high) => low * Math.Pow(high / low, _random.NextDouble());
}
