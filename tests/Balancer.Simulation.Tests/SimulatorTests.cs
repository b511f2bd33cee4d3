using Balancer.Benchmarks.Peers;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Tests;

public sealed class SimulatorTests
{
    public static TheoryData<string> AllPolicies => [.. Policies.All];

    /// <summary>
    /// The real scores are those in docs/benchmarks. vmbal's own are left out: each change to its
    /// rules outdates them, so only <c>./dev bench peers --real</c>, which measures them anew, can judge those.
    /// </summary>
    [Fact]
    public void It_is_within_15_percent_of_real_guests_but_for_the_known_misses()
    {
        (string Scenario, string Policy, double Score)[] real =
        [
            ("taking-turns", Policies.Fixed, 0.368),
            ("idle-hoarder", Policies.Fixed, 0.453),
            ("fast-beside-slow-disk", Policies.Fixed, 0.667),
            ("hot-and-cold", Policies.Fixed, 0.610),
            ("incurable-misses", Policies.Fixed, 0.461),
            ("scan-beside-reuse", Policies.Fixed, 0.492),
            ("sudden-need", Policies.Fixed, 0.517),
            ("incurable-misses", "esx-like", 0.578),
            ("hot-and-cold", "senpai-io-push", 0.948),
            ("scan-beside-reuse", "senpai-io-push", 0.912),
            ("sudden-need", "senpai-io-push", 0.930),
        ];
        string[] knownMisses = ["incurable-misses fixed", "scan-beside-reuse fixed", "incurable-misses esx-like"];

        var misses = real.Where(run => Math.Abs((Run(run.Scenario, run.Policy).Score / run.Score) - 1) > 0.15);

        Assert.Equal(knownMisses, misses.Select(run => $"{run.Scenario} {run.Policy}").ToArray());
    }

    [Theory]
    [MemberData(nameof(AllPolicies))]
    public void No_policy_uses_more_than_the_pool(string policy)
    {
        Assert.InRange(Run("short-bursts", policy).LargestSum.MiB, 600, 640);
        Assert.InRange(Run("liar", policy).LargestSum.MiB, 900, 960);
    }

    [Fact]
    public void The_seed_decides_the_result()
    {
        Assert.Equal(Run("idle-hoarder", Policies.Vmbal).Moves, Run("idle-hoarder", Policies.Vmbal).Moves);
        Assert.NotEqual(Run("idle-hoarder", Policies.Vmbal).Score, Run("idle-hoarder", Policies.Vmbal, seed: 2).Score);
    }

    [Fact]
    public void A_liar_robs_a_neighbour_under_stall_feedback() =>
        Assert.Equal(["content"], SlowerThanUnderAFixedSplit("liar", "senpai-io-push"));

    [Fact]
    public void Under_vmbal_no_neighbour_of_a_liar_is_slowed()
    {
        var scenario = ScenarioSet.Named("liar").Scenario;
        var busy = Run(scenario, Policies.Vmbal).Guests[2];

        Assert.All(busy.Seconds, second => Assert.True(second.Size >= scenario.FairShares[2]));
        Assert.Empty(SlowerThanUnderAFixedSplit("liar", Policies.Vmbal));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Without_a_limit_the_guest_with_the_slow_disk_gets_the_memory_and_keeps_it(int seed)
    {
        var slow = Run("fast-beside-slow-disk", Policies.VmbalUnlimited, seed).Guests[1];
        Assert.InRange(GuestHistory.SpeedOver([.. slow.Seconds.Skip(30)]), 0.9, 1);
    }

    [Fact]
    public void A_guest_that_wants_its_share_back_has_it_within_seconds()
    {
        const int WantsItAt = 45;
        var senior = Run("unequal-shares", Policies.Vmbal).Guests[0];
        Assert.InRange(senior.Seconds[WantsItAt + 6].Size.MiB, 390, 480);
    }

    [Fact]
    public void Relief_is_timed_from_the_start_of_thrashing()
    {
        var scenario = ScenarioSet.Named("sudden-need").Scenario;
        var never = Assert.Single(Run(scenario, Policies.Fixed).Reliefs);
        Assert.Equal(("waking", false), (never.Vm, never.Grew));
        Assert.InRange(never.Start.TotalSeconds, 20, 21);
        Assert.InRange(never.Wait.TotalSeconds, 38, 40);
        Assert.True(Run(scenario, Policies.Vmbal).Reliefs[0].Grew);
        Assert.Empty(Run("all-starved", Policies.Fixed).Reliefs);
    }

    [Fact]
    public void Phases_repeat_from_their_offset_until_the_end()
    {
        var load = new Workload(LoadKind.Anon, [new(10, MiB(1), 1), new(5, MiB(2), 2)]) { OffsetSeconds = 27 };
        var phases = load.Unrolled(seconds: 20, new Random(1)).Phases;
        Assert.Equal([(3, 2), (10, 1), (5, 2), (2, 1)], phases.Select(phase => (phase.Seconds, phase.Rate)));
    }

    /// <summary>The guests that lose more than the default max_slowdown.</summary>
    private static IEnumerable<string> SlowerThanUnderAFixedSplit(string name, string policy) =>
        Run(name, policy).Guests.Zip(Run(name, Policies.Fixed).Guests)
            .Where(guest => guest.First.Speed < 0.95 * guest.Second.Speed)
            .Select(guest => guest.First.Name);

    private static SimulationResult Run(string name, string policy, int seed = 1) =>
        Run(ScenarioSet.Named(name).Scenario, policy, seed);

    private static SimulationResult Run(Scenario scenario, string policy, int seed = 1) =>
        Simulator.Run(scenario, policy, seed, TestContext.Current.CancellationToken);
}
