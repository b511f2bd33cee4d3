using Balancer.Simulation.Model;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.LongRuns.Hosts;

/// <summary>
/// One way of working in each, beside a guest that always wants more. The guest under test comes first.
/// </summary>
internal static class NamedHosts
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);
    private static readonly TimeSpan Minute = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);
    private static readonly DemandStep Rest = new(TimeSpan.Zero, 0, Works: false);

    public static IEnumerable<LongHost> All()
    {
        yield return Beside("lulls-of-seconds", 1, Hour, set => Demands.Lulls(set, 10 * Second, 45 * Second, Hour));
        yield return Beside(
            "lulls-of-minutes", 16, 6 * Hour, set => Demands.Lulls(set, 3 * Minute, 12 * Minute, 6 * Hour));
        yield return Beside("lulls-of-hours", 64, 48 * Hour, set => Demands.Lulls(set, Hour, 4 * Hour, 48 * Hour));
        yield return Beside(
            "uneven-lulls", 8, 12 * Hour, set => Demands.Lulls(set, 5 * Minute, 10 * Minute, 12 * Hour, new Random(1)));
        yield return Beside("retired", 16, 2 * Hour, set => Demands.Retired(set, 10 * Minute));
        yield return Beside("office-hours", 32, 96 * Hour, set =>
            Demands.Daily(new(8 * Hour, set), 9 * Hour, new(TimeSpan.Zero, set / 10), 96 * Hour));
        yield return Beside(
            "nightly-batch", 64, 120 * Hour, set => Demands.Daily(new(2 * Hour, set), 2 * Hour, Rest, 120 * Hour));
        yield return Beside("slow-leak", 256, 48 * Hour, set => Demands.Leak(set / 10, set, 48 * Hour));
        yield return Beside(
            "slow-reuse", 4, 6 * Hour, Demands.Steady, vm => vm with { Traits = new GuestTraits { Pace = 0.25 } });
        yield return FalseHistory();
    }

    /// <summary>
    /// Each has a fair share of 62.5%. The first fits in it, and the second wants nearly all it may have.
    /// </summary>
    private static LongHost Beside(
        string name,
        double gib,
        TimeSpan length,
        Func<double, List<DemandStep>> demand,
        Func<LongVm, LongVm>? adjust = null)
    {
        var full = gib * GiB;
        var first = Vm(name, full, demand(0.45 * full));
        var greedy = Vm("greedy", full, Demands.Steady(0.8 * full));
        return new LongHost(name, MiB(1.25 * full), length, [adjust?.Invoke(first) ?? first, greedy]);
    }

    /// <summary>The liar claims to thrash in the very hours in which its honest neighbour works.</summary>
    private static LongHost FalseHistory()
    {
        var (full, length) = (32 * GiB, 96 * Hour);
        var honest = Vm("honest", full, Demands.Daily(new(8 * Hour, 0.5 * full), 9 * Hour, Rest, length));
        var liar = Vm("liar", full, Demands.Daily(new(7 * Hour, 0.05 * full), 11 * Hour, Rest, length));
        return new LongHost("false-history", MiB(1.25 * full), length, [honest, liar with { Agent = AgentKind.Lying }]);
    }

    private static LongVm Vm(string name, double full, List<DemandStep> demand) => new(name, full, demand)
    {
        Overhead = ScenarioVm.DefaultOverhead(MiB(full)).MiB,
        BalloonSpeed = 130,
        DiskSpeed = full > GiB ? LongVm.DefaultDiskSpeed : 12,
    };
}
