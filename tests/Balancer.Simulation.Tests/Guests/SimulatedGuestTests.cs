using Balancer.Core.Reports;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Tests.Guests;

public sealed class SimulatedGuestTests
{
    private const int Seconds = 40;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(100);

    [Theory]
    [InlineData(512, 0.6, "Anon")]
    [InlineData(512, 0.6, "Read")]
    [InlineData(512, 0.9, "Read")]
    [InlineData(16_384, 0.6, "Read")]
    [InlineData(16_384, 0.9, "Read")]
    public void A_uniform_load_that_does_not_fit_runs_at_the_pace_of_its_disk(double memory, double fits, string kind)
    {
        const int Rate = 60_000;
        var vm = Vm(memory, Enum.Parse<LoadKind>(kind), setMiB: memory / 2, Rate) with { DiskIops = 1000 };
        var guest = new SimulatedGuest(vm, vm.Overhead + MiB(memory / 2 * fits), otherUse: default, seed: 1);
        Run(guest, _ => { });

        var expected = vm.DiskIops / (1 - fits) / Rate;
        Assert.InRange(guest.Done / (guest.Done + guest.Dropped) / expected, 0.85, 1.15);
        Assert.InRange(new SettledSpeed(vm, vm.Load.Phases[0]).At(guest.Kernel.Size) / expected, 0.95, 1.05);
    }

    [Fact]
    public void A_loop_falls_off_a_cliff()
    {
        var vm = Vm(512, LoadKind.Anon, setMiB: 200, rate: 40_000);
        vm = vm with { Load = vm.Load with { Pattern = AccessPattern.Loop } };
        var speeds = new SettledSpeed(vm, vm.Load.Phases[0]);
        Assert.Equal(1, speeds.At(vm.Overhead + MiB(200)));
        Assert.InRange(speeds.At(vm.Overhead + MiB(199)), 0.1, 0.4);
    }

    [Fact]
    public void The_balloon_is_slower_over_memory_that_must_be_swapped_out()
    {
        Assert.InRange(TakenInASecond(setMiB: 30), 125, 135);
        Assert.InRange(TakenInASecond(setMiB: 440), 35, 50);

        static double TakenInASecond(double setMiB)
        {
            var vm = Vm(512, LoadKind.Anon, setMiB, rate: 0);
            var kernel = new SimulatedGuest(vm, vm.Memory, otherUse: default, seed: 1).Kernel;
            kernel.Target = MiB(128);
            kernel.MoveBalloon(seconds: 1);
            return 512 - kernel.Size.MiB;
        }
    }

    [Theory]
    [InlineData(512, 512, "Anon")]
    [InlineData(512, 512, "Read")]
    [InlineData(512, 240, "Anon")]
    [InlineData(512, 240, "Read")]
    [InlineData(2048, 2048, "Anon")]
    public void The_real_monitor_finds_the_working_set_below_and_above_the_size(double memory, double size, string kind)
    {
        var vm = Vm(memory, Enum.Parse<LoadKind>(kind), setMiB: 200, rate: 50_000);
        vm = vm with { Load = vm.Load with { Hold = MiB(320) } };
        var guest = new SimulatedGuest(vm, MiB(size), otherUse: default, seed: 1);
        var agent = new SimulatedAgent(guest, seed: 1);
        var reports = new List<GuestReport?>();
        Run(guest, now => reports.Add(agent.Run(now)));

        var made = reports.OfType<GuestReport>().ToList();
        Assert.InRange(made[^1].Measurement!.WorkingSet.MiB, 180, 220);
        Assert.Equal(size < memory, made[^1].StallShare > 0.5);
        Assert.True(size < memory || made.Exists(report => !report.Tracking), "Tracking never slept.");
    }

    private static ScenarioVm Vm(double memory, LoadKind kind, double setMiB, int rate) =>
        new("vm", MiB(memory), new Workload(kind, [new LoadPhase(Seconds, MiB(setMiB), rate)]));

    private static void Run(SimulatedGuest guest, Action<TimeSpan> afterTick)
    {
        for (var now = TimeSpan.Zero; now.TotalSeconds < Seconds; now += Tick)
        {
            guest.Run(now, now + Tick);
            afterTick(now + Tick);
        }
    }
}
