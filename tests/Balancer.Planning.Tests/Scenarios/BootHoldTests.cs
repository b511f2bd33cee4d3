using Balancer.Core.Observations;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>The boot hold of a guest that has no agent to tell its uptime.</summary>
public class BootHoldTests
{
    private readonly ModelVm _starved = new("starved", 1000, 400, needs: 850);
    private readonly ModelVm _idle = new("idle", 1000, 1000, needs: 200)
    {
        HasAgent = false,
        HasStatistics = true,
        ShowsBoot = true,
        Settings = new VmSettings { Swap = MiB(1000) },
    };

    public BootHoldTests() => _idle.Guest.Cold = 0;

    [Fact]
    public void ServiceStart_BesideAVmThatHasLongBeenRunning_StartsNoHold()
    {
        Assert.True(new ModelHost(1400, _idle, _starved).RunUntil(() => _starved.Size >= 850, 10));
        Assert.False(_idle.WasEver(VmState.BootHold));
    }

    [Fact]
    public void ServiceRestart_DuringAHold_NeitherEndsNorProlongsIt()
    {
        _idle.Guest.UptimeAtStart = TimeSpan.Zero;
        var host = new ModelHost(1400, _idle, _starved);
        host.Run(60);

        host.Restart();

        Assert.False(host.RunUntil(() => _idle.Size < 1000, 59));
        Assert.True(host.RunUntil(() => _starved.Size >= 850, 10));
    }

    [Fact]
    public void Reboot_AtFullSize_StartsAHoldAlthoughTheBalloonShowsNothing()
    {
        var host = new ModelHost(2000, _idle, _starved);
        host.Run(10);

        _idle.Reboot(host.Now);
        host.Pool = new PoolSettings(MiB(1400));

        Assert.False(host.RunUntil(() => _idle.Size < 1000, 119));
        Assert.True(host.RunUntil(() => _starved.Size >= 850, 10));
    }

    [Fact]
    public void Vm_WhoseBootIsUnknown_IsHeldFromWhenItWasFirstSeen()
    {
        _idle.ShowsBoot = false;
        var host = new ModelHost(1400, _idle, _starved);

        Assert.False(host.RunUntil(() => _idle.Size < 1000, 119));
        Assert.True(host.RunUntil(() => _starved.Size >= 850, 10));
    }
}
