using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

public class PromiseTests
{
    private readonly ModelVm _idle = new("idle", 1000, 800, needs: 200);
    private readonly ModelVm _starved = new("starved", 1000, 400, needs: 850);

    [Fact]
    public void ObserveMode_PlansAndExplainsButSendsNothing()
    {
        var host = new ModelHost(1200, _idle, _starved);
        host.Pool = host.Pool with { Observe = true };

        host.Run(60);

        Assert.Empty(_idle.Sent.Concat(_starved.Sent));
        Assert.True(_starved.Decision.Target >= MiB(850));
        Assert.StartsWith("Would be raised from 400 MiB", _starved.Decision.Reason, StringComparison.Ordinal);
    }

    [Fact]
    public void Grant_ThatMayStillLand_IsNotGivenToAnother()
    {
        var host = new ModelHost(1600, _idle, _starved);
        host.Run(0.2);
        _starved.SendDelay = TimeSpan.FromSeconds(40);
        host.Run(10);
        Assert.Equal(VmState.Unreachable, _starved.Decision.State);

        _idle.Guest.WorkingSet = 1000;
        host.Run(25);

        Assert.Equal(400, _starved.Size);
        Assert.True(_starved.Exposure >= 800);
        Assert.InRange(host.Exposure, 0, 1600);
    }

    [Fact]
    public void Floor_InAReportThatCameWithAReboot_IsNotUndercutByStatistics()
    {
        var vm = new ModelVm("vm", 1000, 800, needs: 200)
        {
            Settings = new() { BootHold = TimeSpan.Zero },
            HasStatistics = true,
        };
        (vm.Guest.Floor, vm.Guest.Cold) = (800, 0);
        var host = new ModelHost(700, vm) { Tick = TimeSpan.FromSeconds(1) };
        host.Run(10);

        vm.Reboot(host.Now);
        vm.Target = 1000;
        host.Step();
        vm.AlterReport = _ => null;
        host.Run(4);

        Assert.All(vm.Sent, target => Assert.InRange(target, 800, 1000));
    }

    [Fact]
    public void Target_ThatWasLost_IsSentAgain()
    {
        _idle.LosesSends = true;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(10);

        _idle.LosesSends = false;

        Assert.True(host.RunUntil(() => _starved.Size >= 850, 10));
    }

    [Theory]
    [InlineData(VmState.Stuck)]
    [InlineData(VmState.Unreachable)]
    internal void Donor_ThatFails_IsReplacedByAnother(VmState failure)
    {
        var failing = new ModelVm("failing", 1000, 900, needs: 200);
        failing.ShrinkSpeed = failure == VmState.Stuck ? 0.2 : failing.ShrinkSpeed;
        failing.LosesSends = failure == VmState.Unreachable;
        var host = new ModelHost(2100, failing, _idle, _starved);

        Assert.True(host.RunUntil(() => _starved.Size >= 850, 15));
        Assert.True(host.RunUntil(() => failing.WasEver(failure), 5));
    }

    [Fact]
    public void UnseenVm_LeavesTheOthersOnlyWhatDonorsRelease()
    {
        var unseen = new ModelVm("unseen", 1000, 700, needs: 200) { AnswersQueries = false };
        var host = new ModelHost(1900, unseen, _idle, _starved);

        host.Run(60);

        Assert.InRange(_idle.Exposure + _starved.Exposure, 0, 1200);
        Assert.True(_starved.Size >= 850);
        Assert.Contains(host.Round.Warnings, warning => warning.Contains("never been seen", StringComparison.Ordinal));
    }

    [Fact]
    public void Overdraft_WhileItIsWorkedOff_StillFeedsAGuestInDanger()
    {
        _idle.ShrinkSpeed = 10;
        var host = new ModelHost(900, _idle, _starved);

        host.Run(10);

        Assert.True(host.Round.Overdraft > MiB(200));
        Assert.InRange(_starved.Size, 420, 450);
        Assert.True(host.RunUntil(() => host.Exposure <= 900, 60));
    }

    [Fact]
    public void Overdraft_ThatOthersCannotCover_OutranksTheBootHold()
    {
        _idle.Guest.UptimeAtStart = _starved.Guest.UptimeAtStart = TimeSpan.Zero;
        var host = new ModelHost(900, _idle, _starved);

        Assert.True(host.RunUntil(() => host.Exposure <= 900, 20));
    }

    [Fact]
    public void Overdraft_ThatOnlyABusyGuestCanCover_IsWorkedOffWithoutWatchedSteps()
    {
        var busy = new ModelVm("busy", 1000, 1000, needs: 950);
        var host = new ModelHost(2000, _idle, busy);
        host.Run(10);

        _idle.Reboot(host.Now);
        host.Pool = new PoolSettings(MiB(1300));

        Assert.True(host.RunUntil(() => host.Exposure <= 1300, 10));
        Assert.Equal(1000, _idle.Size);
    }

    [Fact]
    public void Reboot_KeepsItsFullSizeWhileTheOthersWorkOffTheOverdraft()
    {
        var host = new ModelHost(1400, _idle, _starved);
        host.Run(30);

        _idle.ShrinkSpeed = 0;
        _idle.Reboot(host.Now);
        host.Run(0.4);
        _idle.ShrinkSpeed = 250;

        Assert.True(host.Round.Overdraft > MiB(0));
        Assert.False(host.RunUntil(() => _idle.Size < 1000, 110));
        Assert.InRange(host.Exposure, 0, 1400);
        Assert.True(host.RunUntil(() => _starved.Size >= 850, 40));
    }

    [Fact]
    public void Restart_InTheMiddleOfAGrant_StartsFromTheBalloonsPosition()
    {
        _starved.GrowSpeed = 5;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(10);
        _starved.HasAgent = false;
        host.Run(6);

        host.Restart();
        host.Run(0.4);

        Assert.InRange(_starved.Target, _starved.Size - 2, _starved.Size);
    }

    [Fact]
    public void Floor_ThatRisesDuringAShrink_StopsIt()
    {
        _idle.ShrinkSpeed = 20;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(3);
        Assert.True(_idle.Decision.Target < MiB(600));

        _idle.Guest.Floor = 700;

        Assert.False(host.RunUntil(() => _idle.Size < 700, 60));
    }

    [Fact]
    public void Agent_ThatFallsSilentDuringAShrink_StopsIt()
    {
        _idle.ShrinkSpeed = 20;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(2);

        _idle.HasAgent = false;

        Assert.False(host.RunUntil(() => _idle.Size < 650, 60));
    }

    [Fact]
    public void SmallVm_ThatLacksATrifleOfALargeDonor_IsStillRepaid()
    {
        var large = new ModelVm("large", 64 * GiB, 32 * GiB, needs: 60 * GiB);
        var small = new ModelVm("small", 2000, 700, needs: 800);

        new ModelHost(large.Size + small.Size, large, small).Run(60);

        Assert.InRange(small.Guest.Speed, 0.9, 1);
    }

    [Fact]
    public void SmallVm_WhoseMemoryIsATrifleToALargeRival_IsNotShrunkForNobody()
    {
        var large = new ModelVm("large", 64 * GiB, 32 * GiB, needs: 32.2 * GiB);
        var small = new ModelVm("small", 256, 100, needs: 500) { Settings = new VmSettings { Shares = 1 } };
        small.Guest.Floor = 50;
        var host = new ModelHost(large.Size + small.Size, large, small);

        host.Run(60);

        Assert.InRange((host.Round.Pool - host.Round.Committed).MiB, 0, 2);
    }

    [Fact]
    public void Liar_WithTheSteepestCurve_TakesOnlyWhatTheOtherDoesNotNeed()
    {
        var honest = new ModelVm("honest", 1000, 600, needs: 500);
        _idle.Guest.ClaimedWorkingSet = 1000;
        _idle.AlterReport = report => report with { StallShare = 1 };
        var host = new ModelHost(1400, _idle, honest);

        Assert.False(host.RunUntil(() => honest.Guest.Speed < 0.95, 300));
    }

    [Fact]
    public void NoAgents_AThrashingGuestBesideAnIdleOne_IsRelieved()
    {
        foreach (var vm in new[] { _idle, _starved })
        {
            (vm.HasAgent, vm.HasStatistics) = (false, true);
            vm.Settings = new VmSettings { BootHold = TimeSpan.Zero, Min = MiB(250) };
        }

        _idle.Guest.Cold = 0;
        var host = new ModelHost(1200, _idle, _starved);

        host.Run(60);

        Assert.Equal(1, _starved.Guest.Speed, precision: 4);
        Assert.Equal(1, _idle.Guest.Speed);
    }

    [Theory]
    [InlineData("stall")]
    [InlineData("floor")]
    [InlineData("price")]
    [InlineData("rising curve")]
    [InlineData("empty curve")]
    public void Report_WithAnAbsurdFigure_CountsAsUnknown(string figure)
    {
        _idle.AlterReport = report => figure switch
        {
            "stall" => report with { StallShare = double.NaN },
            "floor" => report with { Floor = new(long.MaxValue) },
            "price" => report with { Measurement = report.Measurement! with { Price = new(0, 0, 0, 0) } },
            "rising curve" => WithCurve(report, [new(MiB(0), 0), new(MiB(100), 5)]),
            _ => WithCurve(report, []),
        };

        new ModelHost(1200, _idle, _starved).Run(30);

        Assert.Equal(800, _idle.Size);
        Assert.Equal(VmState.NoData, _idle.Decision.State);

        static GuestReport WithCurve(GuestReport report, CurvePoint[] points) =>
            report with { Measurement = report.Measurement! with { Curve = new MissCurve(points) } };
    }

    [Fact]
    public void Maximum_BelowTheSize_IsEnforcedWithoutContention()
    {
        _idle.Settings = new VmSettings { Max = MiB(790) };

        new ModelHost(4000, _idle, _starved).Run(10);

        Assert.Equal((790, 1000), (_idle.Size, _starved.Size));
    }
}
