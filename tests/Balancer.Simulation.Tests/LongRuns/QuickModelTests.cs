using Balancer.Core.Sizes;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.Model;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Tests.LongRuns;

/// <summary>What makes the long runs quick must not change their results.</summary>
public sealed class QuickModelTests
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Coarse_ticks_agree_with_the_services_own_over_six_hours(int seed)
    {
        var host = HostGenerator.Draw(seed) with { Length = TimeSpan.FromHours(6) };

        var coarse = new LongRun(host, Policies.Vmbal).Run(Cancellation);
        var fine = new LongRun(host, Policies.Vmbal) { Tick = TimeSpan.FromMilliseconds(200) }.Run(Cancellation);

        Assert.InRange(coarse.Score / fine.Score, 0.99, 1.01);
    }

    [Theory]
    [InlineData(200)]
    [InlineData(280)]
    [InlineData(340)]
    public void A_guest_that_is_short_is_as_slow_as_in_the_model_of_pages(int sizeMiB)
    {
        const int SetMiB = 300;
        const int Rate = 200_000;
        var load = new Workload(LoadKind.Read, [new LoadPhase(30, ByteSize.FromMiB(SetMiB), Rate)]);
        var vm = new ScenarioVm("only", ByteSize.FromMiB(512), load);
        var ofPages = SpeedOf(vm, sizeMiB);

        // Both are offered more than they can do, so the pace is that of a guest which never misses.
        var flatOut = SpeedOf(vm, 512);
        var traits = new GuestTraits { Pace = flatOut * Rate / vm.DiskIops };
        var quick = new ModelGuest(512, SetMiB) { Overhead = vm.Overhead.MiB, Traits = traits };

        Assert.InRange(quick.SpeedAt(sizeMiB) / (ofPages / flatOut), 0.85, 1.15);
    }

    private static double SpeedOf(ScenarioVm vm, int sizeMiB)
    {
        var scenario = new Scenario("alone", ByteSize.FromMiB(sizeMiB), vm.Load.Phases[0].Seconds, [vm]);
        return Simulator.Run(scenario, Policies.Fixed, seed: 1, Cancellation).Guests[0].Speed;
    }
}
