using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Three idle guests of 9,600 MiB with no net, on a host that has room for 20,400.</summary>
public class UntouchedMemoryTests
{
    private readonly ModelVm[] _vms = [Idle("a"), Idle("b"), Idle("c")];
    private readonly ModelHost _host;

    public UntouchedMemoryTests()
    {
        _host = new ModelHost(20_400, _vms);
        _host.Pool = _host.Pool with { IsAllTheHostHas = true };
    }

    [Fact]
    public void HalfEmptyHost_ShrinksNobody_AndWarnsOfNothing()
    {
        _vms[0].Touched = 9600;

        _host.Run(120);

        Assert.Empty(_vms.SelectMany(vm => vm.Sent));
        Assert.Empty(_host.Round.Warnings);
    }

    [Fact]
    public void FillingHost_TakesOnlyFromThoseThatHoldMemory()
    {
        (_vms[0].Touched, _vms[1].Touched, _vms[2].Touched) = (9600, 9600, 3000);

        _host.Run(60);

        Assert.Empty(_vms[2].Sent);
        Assert.InRange(_vms[0].Size + _vms[1].Size + 3000, 19_500, 20_400);
    }

    [Fact]
    public void FillingHost_TakesFirstFromAVmWithANet()
    {
        _vms[0].Guest.SwapFree = 9600;
        (_vms[0].Touched, _vms[1].Touched) = (9600, 9600);

        for (; _vms[2].Touched < 4000; _vms[2].Touched += 10)
        {
            _host.Step();
        }

        _host.Run(30);
        Assert.Empty(_vms[1].Sent.Concat(_vms[2].Sent));
        Assert.InRange(_host.Round.Committed.MiB, 0, 20_400);
    }

    [Fact]
    public void FullHost_EndsAtTheFairShares_AndNoLower()
    {
        for (var touched = 1000; touched < 9600; touched += 10)
        {
            Array.ForEach(_vms, vm => vm.Touched = touched);
            _host.Step();
        }

        Assert.All(_vms, vm => Assert.Equal(6800, vm.Sent.Min(), tolerance: 1));
    }

    [Fact]
    public void StartingVm_WithAHugeCeiling_CostsItsNeighboursOnlyWhatItCanHaveTouched()
    {
        var busy = new ModelVm("busy", 8 * GiB, 7 * GiB, needs: 6 * GiB);
        var host = new ModelHost(11 * GiB, busy, new ModelVm("other", 8 * GiB, 4 * GiB, needs: 3 * GiB));
        host.Run(30);

        var starting = new ModelVm("starting", 768, 128 * GiB, needs: 300) { CanResize = false, Touched = 1024 };
        host.Vms.Add(starting);

        Assert.False(host.RunUntil(() => host.Vms.Take(2).Any(vm => vm.Guest.Speed < 1), 30));
    }

    private static ModelVm Idle(string name)
    {
        var vm = new ModelVm(name, 9600, 9600, needs: 500) { Touched = 1000, ShrinkSpeed = 300 };
        vm.Guest.SwapFree = 0;
        return vm;
    }
}
