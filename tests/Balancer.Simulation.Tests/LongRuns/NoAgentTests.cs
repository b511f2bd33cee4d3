using Balancer.Benchmarks.Peers;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.Running;

namespace Balancer.Simulation.Tests.LongRuns;

/// <summary>The controller with balloon and disk statistics alone.</summary>
public sealed class NoAgentTests
{
    [Fact]
    public void A_guest_that_thrashes_through_reads_soon_has_the_memory_of_a_stream()
    {
        var run = Run("scan-beside-reuse", Policies.VmbalNoAgent);
        var (reader, streamer) = (run.Guests[0], run.Guests[1]);

        Assert.InRange(run.Moves.First(move => move.Vm == reader.Name).At.TotalSeconds, 0, 5);
        Assert.InRange(reader.Seconds[^1].Speed, 0.9, 1);
        Assert.InRange(streamer.Seconds.Average(second => second.Size.MiB), 0, 1.1 * 320);
        Assert.Contains(run.Moves, move => move.Reason.Contains("more memory is being tried"));
    }

    [Fact]
    public void A_guest_that_has_swapped_before_gives_up_memory_that_it_only_holds() =>
        Assert.All(Run("idle-hoarder", Policies.VmbalNoAgent).Guests, vm => Assert.True(vm.Seconds[^1].Speed > 0.95));

    [Fact]
    public void With_no_stated_minimum_nobody_goes_below_its_fair_share()
    {
        var run = Run("scan-beside-reuse", Policies.VmbalNoAgentDefaults);

        Assert.All(run.Guests.SelectMany(guest => guest.Seconds), second => Assert.Equal(320, second.Size.MiB));
    }

    [Theory]
    [InlineData("lulls-of-seconds")]
    [InlineData("lulls-of-minutes")]
    [InlineData("uneven-lulls")]
    public void A_guest_with_lulls_keeps_promise_3(string name)
    {
        var host = NamedHosts.All().Single(one => one.Name == name);

        var contest = Benchmarks.Days.Contest.Run(host, [Policies.VmbalNoAgent]);

        Assert.All(contest.AllowanceUsed(Policies.VmbalNoAgent), vm => Assert.True(vm.Used <= 1, $"{vm}"));
        Assert.True(contest.BorrowersGain(Policies.VmbalNoAgent) > 0);
    }

    private static SimulationResult Run(string name, string policy) =>
        Simulator.Run(ScenarioSet.Named(name).Scenario, policy, seed: 1, TestContext.Current.CancellationToken);
}
