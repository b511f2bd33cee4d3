using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;

namespace Balancer.Host.Tests.Inputs.Pool;

/// <summary>What VMs count at, with the real controller. Sizes are in GiB.</summary>
public sealed class HeldMemoryTests
{
    private const double Host = 23.5;
    private const double Full = 9.375;

    private static readonly HostConfig Defaults = new();

    [Theory]
    [InlineData(0.05, 40)]
    [InlineData(0.1, 130)]
    [InlineData(0.5, 500)]
    public void HalfEmptyHost_NobodyShrinks_ThenTheGuestsFillTheirCaches_TheHostNeverRunsOut(
        double touchesPerSecond, double balloonMiBPerSecond)
    {
        using var host = new HostScene(Host, Defaults, Idle("a"), Idle("b"), Idle("c"));
        Array.ForEach(host.Vms, vm => vm.Model.ShrinkSpeed = balloonMiBPerSecond);

        host.Run(120);
        Assert.All(host.Vms, vm => Assert.Equal(Full, vm.LowestTarget));

        Array.ForEach(host.Vms, vm => vm.TouchesPerSecond = touchesPerSecond);
        host.Run((Full / touchesPerSecond) + 90, _ => Assert.True(
            host.Available < 12.5 || host.Vms.All(vm => vm.LowestTarget == Full), $"At {host.Available}"));

        Assert.InRange(host.LeastAvailable, 1, Host);
        Assert.InRange(host.Vms.Sum(vm => vm.Size), host.Pool * 0.9, host.Pool);
    }

    [Fact]
    public void HalfEmptyHost_OneFastAllocation_ShrinksNobody()
    {
        using var host = new HostScene(Host, Defaults, Idle("a", full: 20), Idle("b", full: 20), Idle("c", full: 20));
        host.Run(10);

        host.Run(90, second => host.Vms[0].Touched = 0.5 + Math.Min(9, second * 3));

        Assert.All(host.Vms, vm => Assert.Equal(20, vm.LowestTarget));
    }

    [Fact]
    public void HalfEmptyHost_SizesArriveLate_AVmStarts_AndOneEnds_ShrinksNobody()
    {
        var newcomer = Idle("new", full: 20);
        using var host = new HostScene(Host, Defaults, Idle("a", touched: 5), Idle("b", touched: 5), newcomer);
        (host.Vms[1].Model.QueryDelay, newcomer.IsListed) = (TimeSpan.FromSeconds(1), false);
        host.Run(20);

        (newcomer.IsListed, newcomer.HasNotRun, newcomer.HasKnownProcess, newcomer.Touched) = (true, true, false, 0);
        host.Run(2);
        (newcomer.HasNotRun, newcomer.HasKnownProcess) = (false, true);
        host.Run(20, second => newcomer.Touched = Math.Min(1, second / 4));
        newcomer.HasEnded = true;
        host.Run(20);

        Assert.Equal([Full, Full, 20], host.Vms.Select(vm => vm.LowestTarget));
    }

    [Fact]
    public void EmptyHost_VmsThatWereLeftSmall_ReturnToFullSize_AndNoSpareMemoryIsGrantedTwice()
    {
        using var host = new HostScene(Host, Defaults, Small("a"), Small("b"), Small("c"));

        host.Run(25);
        Assert.InRange(host.Vms.Sum(vm => vm.Size - 6), 1, host.Pool - (3 * 0.5));

        host.Run(120);
        Assert.All(host.Vms, vm => Assert.Equal(20, vm.Size));

        static SceneVm Small(string name) => new(name, 20, 6, 0.5) { Touched = 0.5, TouchesPerSecond = 0 };
    }

    [Fact]
    public void ShrinkOfUntouchedMemory_IsNoRelease()
    {
        using var host = new HostScene(Host, Defaults, Idle("a"));
        host.Run(5);
        var counted = host.Counted[0];

        host.Vms[0].Model.Settings = new() { Max = ByteSize.FromGiB(4) };
        host.Run(60, _ => Assert.Equal(counted, host.Counted[0], tolerance: 0.002));

        Assert.Equal((4, 0.75), (host.Vms[0].Size, counted));
    }

    [Fact]
    public void UnknownProcess_OrAStatedPool_CountsSizes()
    {
        using var unknown = new HostScene(Host, Defaults, Idle("a"));
        using var stated = new HostScene(Host, Pool(12), Idle("a"));
        unknown.Vms[0].HasKnownProcess = false;

        unknown.Run(5);
        stated.Run(5);

        Assert.Equal((Full, true), (unknown.Counted[0], unknown.Outlook!.IsAllTheHostHas));
        Assert.Equal((Full, false), (stated.Counted[0], stated.Outlook!.IsAllTheHostHas));
    }

    [Fact]
    public void StatedPool_ADomainOf768MiBBootsWith128GiB_CountsAtWhatItCanHaveTouchedWhileItStarts()
    {
        var roomy = new SceneVm("roomy", 128, 128, 0.5)
        {
            StartsAt = ByteSize.FromMiB(768),
            Obstacle = ResizeObstacle.NoBalloonDriver,
            Touched = 0,
            TouchesPerSecond = 0,
        };
        (roomy.Model.CanResize, roomy.Model.ShowsBoot, roomy.Model.Guest.UptimeAtStart) = (false, true, TimeSpan.Zero);
        using var host = new HostScene(64, Pool(11), roomy, new SceneVm("a", 8, 5, 4), new SceneVm("b", 8, 5, 4));

        host.Run(10);
        Assert.Equal(0.75, host.Counted[0]);

        host.Run(10, second => roomy.Touched = Math.Min(0.5, second / 10));
        Assert.Equal(1.25, host.Counted[0]);
        Assert.All(host.Vms[1..], vm => Assert.InRange(vm.LowestTarget, 4.5, 5));

        // It has had its boot hold to load a driver.
        host.Run(105);
        Assert.Equal(128, host.Counted[0]);
    }

    [Fact]
    public void HugePages_AShrinkLeavesHolesAndNoMoreAvailable_ThePoolDoesNotFallFurther()
    {
        SceneVm[] vms = [new("a", 40, 29.5, 4), new("b", 40, 29.5, 4)];
        using var host = new HostScene(64, Defaults, vms) { Holes = () => vms.Sum(vm => Math.Max(0, 29.5 - vm.Size)) };
        host.OwnUse = 4;

        host.Run(120);

        Assert.InRange(host.Pool, 56, 57.5);
        Assert.InRange(vms.Sum(vm => vm.Size), 54, host.Pool);
    }

    [Theory]
    [InlineData(8)]
    [InlineData(6)]
    public void HugePages_TheHostRefillsADonor_ItIsNotTakenForPinned(double sizeWhenFirstSeen)
    {
        var refilled = 8 - sizeWhenFirstSeen;
        var donor = new SceneVm("donor", 8, sizeWhenFirstSeen, 1)
        {
            Resident = now => Math.Min(8, now + refilled) + SceneVm.Overhead,
        };
        donor.Model.Settings = new() { Max = ByteSize.FromGiB(5) };
        using var host = new HostScene(64, Pool(12), donor);
        host.Tree.SetHugePageRules("always [madvise] never", mostEmptyPages: 511);

        host.Run(120, second => refilled += second > 60 ? 0.05 : 0);

        Assert.Equal([12], host.Pools);
        Assert.Equal((5, ""), (donor.Size, host.Status.Vms[0].Problem));
    }

    [Fact]
    public void HugePages_OnAHostThatRefills_APinnedVmIsStillFound()
    {
        var pinned = new SceneVm("pinned", 8, 8, 1) { Resident = _ => 8 + SceneVm.Overhead };
        pinned.Model.Settings = new() { Max = ByteSize.FromGiB(5) };
        using var host = new HostScene(64, Pool(12), pinned);
        host.Tree.SetHugePageRules("always [madvise] never", mostEmptyPages: 511);

        host.Run(30);

        Assert.Contains("its process stayed larger", host.Status.Vms[0].Problem);
    }

    [Fact]
    public void Ksm_ProcessesHoldMoreThanTheHostHas_NobodyShrinksUntilThePagesPart()
    {
        using var host = new HostScene(64, Defaults, new SceneVm("a", 40, 40, 4), new SceneVm("b", 40, 40, 4));
        host.Merged = 32;

        host.Run(60);
        Assert.All(host.Vms, vm => Assert.Equal(40, vm.LowestTarget));

        host.Run(400, second => host.Merged = Math.Max(0, 32 - (second / 10)));
        Assert.InRange(host.LeastAvailable, 1, 64);
        Assert.Equal(59, host.Pool);
    }

    private static HostConfig Pool(double size) => new() { PoolSize = ByteSize.FromGiB(size) };

    private static SceneVm Idle(string name, double full = Full, double touched = 0.5) =>
        new(name, full, full, needs: 0.5) { Touched = touched, TouchesPerSecond = 0 };
}
