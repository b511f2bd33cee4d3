using Balancer.Benchmarks.Peers;
using Balancer.Benchmarks.Peers.Real;
using Balancer.Simulation.Baselines;

namespace Balancer.Simulation.Tests.Peers;

public sealed class LabTests
{
    [Fact]
    public void A_third_of_the_scenarios_is_held_out_and_most_can_run_on_real_guests()
    {
        var contests = ScenarioSet.All();
        Assert.True(contests.Count(contest => contest.IsHeldOut) * 3 >= contests.Count);
        Assert.Equal(
            [
                "liar", "sixteen-guests", "four-guests", "large-beside-small", "loop-beside-backup",
                "sort-beside-hoarder",
            ],
            contests.Where(contest => LabMix.Obstacle(contest.Scenario) is not null).Select(contest => contest.Name));
    }

    [Fact]
    public void A_scenario_gives_the_lab_its_loads_shares_and_limit()
    {
        var mix = LabMix.Of(ScenarioSet.Named("unequal-shares").Scenario.Unrolled(seed: 1), Policies.VmbalUnlimited);

        Assert.Equal("none", mix.MaxSlowdown);
        Assert.Equal([480, 160], mix.Tenants.Select(tenant => Math.Round(tenant.StartSize!.Value.MiB)));
        Assert.Contains("shares = 3000", mix.Tenants[0].ServiceKeys);
        Assert.Matches("^read .* --hold 300 45:30:4000 45:300:46000$", mix.Tenants[0].LoadArguments);
    }

    [Fact]
    public void A_kernels_figures_are_read()
    {
        var inside = ProcFigures.Parse("""
            MemFree:            8192 kB
            Buffers:            1024 kB
            Cached:             6144 kB
            SwapCached:        64512 kB
            Active(anon):     120000 kB
            SwapTotal:       1048576 kB
            SwapFree:         913408 kB
            Committed_AS:     334848 kB
            some avg10=41.03 avg60=9.20 avg300=2.01 total=7249418
            full avg10=40.00 avg60=9.00 avg300=2.00 total=7000000
            some avg10=20.00 avg60=5.00 avg300=1.00 total=4347621
            full avg10=19.00 avg60=4.00 avg300=1.00 total=4000000
            """);

        Assert.Equal([8, 7, 132, 327], [inside.Free.MiB, inside.Cache.MiB, inside.SwapUsed.MiB, inside.Committed.MiB]);
        Assert.Equal([7_249_418, 4_347_621], [inside.MemoryStall.TotalMicroseconds, inside.IoStall.TotalMicroseconds]);
    }
}
