using Balancer.Core.Observations;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Targets that outlive the round, or the run, that set them. The host checks every round.</summary>
public class UnansweredTargetTests
{
    private readonly ModelVm _idle = new("idle", 1000, 800, needs: 200);
    private readonly ModelVm _starved = new("starved", 1000, 400, needs: 850);

    [Theory]
    [InlineData("its floor rises")]
    [InlineData("its agent falls silent")]
    public void Shrink_ThatIsUnansweredAndNoLongerSafe_IsNotSentAgain(string change)
    {
        _idle.LosesSends = true;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(5);
        Assert.True(_idle.Decision.Target < MiB(700));

        _idle.Guest.Floor = change == "its floor rises" ? 790 : _idle.Guest.Floor;
        _idle.HasAgent = change != "its agent falls silent";
        host.Run(10);
        _idle.LosesSends = false;

        Assert.False(host.RunUntil(() => _idle.Size < 790, 30));
    }

    [Theory]
    [InlineData("is paused")]
    [InlineData("takes no target")]
    public void Grant_FromBeforeACrash_IsNotGivenToAnotherUntilItIsReplaced(string obstacle)
    {
        _starved.GrowSpeed = 0;
        var host = new ModelHost(1200, _idle, _starved);
        Assert.True(host.RunUntil(() => _starved.Target >= 850, 8));
        (_starved.CanResize, _starved.LosesSends) = (obstacle != "is paused", obstacle == "takes no target");
        _idle.Guest.WorkingSet = 1000;

        host.Restart();

        Assert.False(host.RunUntil(() => host.Exposure > 1200, 60));
        Assert.Contains(host.Round.Warnings, warning => warning.Contains("before this run", StringComparison.Ordinal));

        (_starved.CanResize, _starved.LosesSends) = (true, false);
        Assert.True(host.RunUntil(() => _idle.Size >= 600, 30));
    }

    [Fact]
    public void Grant_ThatLandsWhileTheServiceStalls_IsNotTakenForAnotherControllersWork()
    {
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(60);
        _idle.GrowSpeed = 1;
        host.Pool = host.Pool with { Size = MiB(1800) };
        host.Run(0.2);

        host.RunUnattended(5);
        host.Run(5);

        Assert.False(_idle.WasEver(VmState.Contested));
    }

    [Fact]
    public void Repeat_ThatIsOnItsWayWhenAnotherControllerStepsIn_StillCounts()
    {
        _idle.SendDelay = TimeSpan.FromSeconds(20);
        _idle.Guest.Floor = 800;
        var host = new ModelHost(1200, _idle, _starved);
        host.Run(25);

        _idle.Target = 500;

        Assert.False(host.RunUntil(() => host.Exposure > 1200, 30));
        Assert.True(_idle.WasEver(VmState.Contested));
    }

    [Fact]
    public void PausedVm_FoundAtAStart_HoldsBackOnlyWhatItCouldGrowBy()
    {
        _idle.CanResize = false;

        new ModelHost(1900, _idle, _starved).Run(60);

        Assert.InRange(_starved.Size, 850, 900);
    }

    [Fact]
    public void Release_FromBeforeAnOverdraft_IsNotGrantedDuringIt()
    {
        var paused = new ModelVm("paused", 1000, 300, needs: 200) { CanResize = false };
        _idle.Settings = new VmSettings { Max = MiB(400) };
        _starved.Settings = new VmSettings { Max = MiB(400) };
        var host = new ModelHost(1500, paused, _idle, _starved);
        host.Run(30);

        _starved.Settings = new VmSettings { Min = MiB(500) };
        host.Pool = host.Pool with { Size = MiB(1000) };
        host.Run(0.2);

        Assert.Equal(400, _starved.Exposure);
    }
}
