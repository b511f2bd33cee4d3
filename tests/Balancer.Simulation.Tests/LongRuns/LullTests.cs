using Balancer.Benchmarks.Days;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Simulation.Tests.LongRuns;

/// <summary>The real controller over hours and days. Never lending must not pass, so the borrower counts too.</summary>
public sealed class LullTests
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    [Theory]
    [InlineData("lulls-of-seconds")]
    [InlineData("lulls-of-minutes")]
    [InlineData("lulls-of-hours")]
    [InlineData("uneven-lulls")]
    [InlineData("slow-reuse")]
    public void A_guest_with_lulls_keeps_promise_3_while_its_neighbour_gains(string name)
    {
        var contest = Contest.Run(Named(name), [Policies.Vmbal]);

        Assert.All(contest.AllowanceUsed(Policies.Vmbal), vm => Assert.True(vm.Used <= 1, $"{vm}"));
        Assert.InRange(contest.BorrowersGain(Policies.Vmbal) / contest.BorrowersGain(Policies.Clairvoyant), 0.7, 2);
    }

    [Fact]
    public void Without_the_limit_the_same_guest_loses_more_than_promise_3_allows()
    {
        var host = Named("lulls-of-minutes");
        var contest = Contest.Run(host with { MaxSlowdown = null }, [Policies.Vmbal]) with { Host = host };

        Assert.True(contest.AllowanceUsed(Policies.Vmbal).First().Used > 1);
    }

    [Fact]
    public void A_guest_at_rest_for_good_lends_most_of_its_idle_memory_within_two_minutes()
    {
        var host = Named("retired");
        var (retiresAt, least) = (host.Vms[0].Demand[1].At, host.Limits[0].Min.MiB);

        var sizes = Watch(host, vms => vms[0].Model.Size);

        var lent = host.FairShares[0].MiB - sizes.First(at => at.Now >= retiresAt + TimeSpan.FromMinutes(2)).Value;
        var wanted = host.Vms[1].Demand[0].Set + host.Vms[1].Overhead - host.FairShares[1].MiB;
        Assert.True(lent >= 0.8 * Math.Min(wanted, host.FairShares[0].MiB - least), $"{lent} of {wanted}");
    }

    [Fact]
    public void A_nightly_job_finds_its_memory_warm_from_the_third_night_and_lends_it_by_day()
    {
        var host = Named("nightly-batch");
        var job = host.Vms[0].Demand[1];

        var seen = Watch(host, vms => (vms[0].Model.Size, vms[0].Guest.Speed));

        Assert.InRange(SpeedAtStartOf(night: 1), 0, 0.5);
        Assert.InRange(SpeedAtStartOf(night: 2), 0.95, 1);
        Assert.All(
            seen.Where(at => at.Now > 3 * Day && at.Now.Hours is >= 5 and <= 23),
            at => Assert.True(at.Value.Size < job.Set));

        double SpeedAtStartOf(int night) => seen.First(at => at.Now > job.At + (night * Day)).Value.Speed;
    }

    [Fact]
    public void A_job_that_stops_coming_is_expected_once_more_and_never_again()
    {
        var host = Named("nightly-batch");
        var (batch, job) = (host.Vms[0], host.Vms[0].Demand[1]);
        batch = batch with { Demand = [.. batch.Demand.Where(step => step.At < 3 * Day)] };

        var sizes = Watch(host with { Vms = [batch, host.Vms[1]] }, vms => vms[0].Model.Size);

        var ready = sizes.Where(at => at.Now > 3 * Day && at.Value > job.Set);
        Assert.Equal([3], ready.Select(at => at.Now.Days).Distinct());
    }

    [Fact]
    public void A_liar_with_a_false_history_costs_its_neighbour_under_a_percent()
    {
        var results = Contest.Run(Named("false-history"), [Policies.Vmbal]).Results;

        Assert.InRange(results[Policies.Vmbal].Vms[0].Work / results[Policies.Fixed].Vms[0].Work, 0.99, 1.01);
    }

    [Fact]
    public void Under_a_steady_load_nothing_moves_once_it_has_settled()
    {
        var host = Named("retired");
        var steady = host.Vms[0] with { Demand = Demands.Steady(host.Vms[0].Demand[0].Set) };
        LongVm[] noisy = [.. new[] { steady, host.Vms[1] }.Select(vm => vm with { Traits = new() { Noise = 0.03 } })];

        var sizes = Watch(host with { Vms = noisy }, vms => vms[0].Model.Size).Where(at => at.Now.TotalMinutes > 10);

        var steps = sizes.Zip(sizes.Skip(1), (last, next) => Math.Sign(next.Value - last.Value));
        Assert.InRange(steps.Where(step => step != 0).Distinct().Count(), 0, 1);
    }

    private static LongHost Named(string name) => NamedHosts.All().Single(host => host.Name == name);

    private static List<(TimeSpan Now, T Value)> Watch<T>(LongHost host, Func<IReadOnlyList<RunningVm>, T> read)
    {
        List<(TimeSpan, T)> seen = [];
        new LongRun(host, Policies.Vmbal) { Watch = (now, vms) => seen.Add((now, read(vms))) }
            .Run(TestContext.Current.CancellationToken);
        return seen;
    }
}
