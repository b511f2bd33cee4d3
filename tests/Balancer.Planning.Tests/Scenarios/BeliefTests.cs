using Balancer.Core.Observations;
using Balancer.Planning.Control;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

public class BeliefTests
{
    private readonly ModelVm _greedy = new("greedy", 1000, 600, needs: 1000);
    private readonly ModelVm _pausing = new("pausing", 1000, 600, needs: 550);

    [Fact]
    public void AGuestThatCameBackForItsMemory_KeepsItThroughItsNextRest_AlsoAcrossARestart()
    {
        var controller = new PoolController();
        var host = new ModelHost(1200, _pausing, _greedy) { StartController = () => controller.Step };
        Assert.InRange(LeastInARest(host), 250, 350);
        Work(host);
        Assert.InRange(LeastInARest(host), 500, 600);
        Work(host);

        var memory = controller.Remember(host.Now);
        controller = new PoolController();
        host.Pool = host.Pool with { Recall = memory.GetValueOrDefault };
        host.Restart();

        Assert.InRange(LeastInARest(host), 450, 600);
        Assert.True(_pausing.Decision.Account?.CameBackFor.MiB > 500);
    }

    [Fact]
    public void AGuestThatPauses_LosesMemoryNoFasterThanItsDiskCouldReadItBack_YetLendsWithinTwoMinutes()
    {
        var slow = new ModelVm("slow", 1000, 600, new ModelGuest(1000, 495) { Overhead = 55, ReadSpeed = 2 });
        var host = new ModelHost(1200, slow, _greedy);
        host.Run(20);

        (slow.Guest.WorkingSet, slow.Guest.IsWorking) = (0, false);
        slow.Guest.AskToMeasure(host.Now);
        host.Run(30);
        Assert.InRange(slow.Size, 550 - (30 * 2), 600);

        host.Run(90);
        Assert.InRange(slow.Size, 250, 600 - (0.8 * 350));
    }

    [Fact]
    public void AGuestWithALimitOfItsOwn_GoesByThat()
    {
        _pausing.Settings = new VmSettings { MaxSlowdown = 1 };
        var host = new ModelHost(1200, _pausing, _greedy);
        LeastInARest(host);
        Work(host);

        Assert.InRange(LeastInARest(host, seconds: 1200), 250, 350);
    }

    [Theory]
    [InlineData("acme", "sister")]
    [InlineData(null, "stranger")]
    public void WhatAVmDoesNotNeed_GoesToItsOwnGroupFirst(string? group, string served)
    {
        var settings = new VmSettings { Group = group };
        var idle = new ModelVm("idle", 1000, 600, needs: 100) { Settings = settings };
        var sister = new ModelVm("sister", 1000, 600, needs: 900) { Settings = settings };
        var stranger = new ModelVm("stranger", 1000, 600, needs: 800);
        var host = new ModelHost(1800, idle, sister, stranger);

        host.Run(120);

        Assert.Equal([served], host.Vms.Where(vm => vm != idle && vm.Guest.Speed > 0.99).Select(vm => vm.Name));
    }

    [Fact]
    public void ALongShrink_IsOneDecision_WhoseLossIsAgainstTheFairShare()
    {
        var idle = new ModelVm("idle", 1000, 600, needs: 100);
        var host = new ModelHost(1200, idle, _greedy);

        host.Run(60);

        var moves = idle.History.Select(round => round.Decision.Move!).Distinct().Where(move => move.To != move.From);
        Assert.True(idle.Sent.Distinct().Count() > 1);
        Assert.Matches("^Lowered from 600 MiB to.* against its fair share of 600 MiB", Assert.Single(moves).Reason);
    }

    [Fact]
    public void ACurveThatNoStallBearsOut_DoesNotStopAShrink()
    {
        var resting = new ModelVm("resting", 1000, 600, new ModelGuest(1000, 100) { ClaimedWorkingSet = 900 });
        resting.Settings = new VmSettings { Max = MiB(500) };
        var host = new ModelHost(1200, resting, _greedy);

        host.Run(30);

        Assert.InRange(resting.Size, 250, 350);
    }

    [Fact]
    public void ACurveThatMakesLessMemoryTooCheap_IsCorrectedByWhatTheMovesDid()
    {
        var traits = new GuestTraits { Pace = 0.5, PriceBias = 0.33 };
        var cheap = new ModelVm("cheap", 1000, 600, new ModelGuest(1000, 400) { Traits = traits });
        var host = new ModelHost(1200, cheap, _greedy) { KeepsHistory = false };
        _greedy.Guest.WorkingSet = 400;
        host.Run(30);

        _greedy.Guest.WorkingSet = 900;
        host.Run(300);

        Assert.InRange(cheap.Decision.TrackRecord.CostFactor, 1.2, 3.5);
        Assert.InRange(cheap.Guest.Speed, 0.95, 1);
    }

    private double LeastInARest(ModelHost host, int seconds = 120)
    {
        SetWork(host, 0);
        var least = _pausing.Size;
        host.RunUntil(() => (least = Math.Min(least, _pausing.Size)) < 0, seconds);
        return least;
    }

    private void Work(ModelHost host)
    {
        SetWork(host, 495);
        host.Run(40);
    }

    private void SetWork(ModelHost host, double set)
    {
        (_pausing.Guest.WorkingSet, _pausing.Guest.IsWorking) = (set, set > 0);
        _pausing.Guest.AskToMeasure(host.Now);
    }
}
