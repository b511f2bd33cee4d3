using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;

namespace Balancer.Host.Tests.Inputs.Pool;

/// <summary>Ways in which balloon controllers have misjudged their hosts. Sizes are in GiB.</summary>
public sealed class HostFieldCaseTests
{
    private static readonly HostConfig Defaults = new();

    [Fact]
    public void PercentageReserve_GuestsWant480Of512_AllIsGranted()
    {
        using var host = new HostScene(512, Defaults, [.. Enumerable.Range(0, 4).Select(Guest)]) { OwnUse = 8 };

        host.Run(60);

        Assert.Equal(480, host.Vms.Sum(vm => vm.Size));
        Assert.Empty(host.Status.Warnings);

        static SceneVm Guest(int number) => new($"vm{number}", full: 120, size: 60, needs: 100);
    }

    [Fact]
    public void ProxmoxBalloonsOneVm_TheOthersLeaveTheHostAtItsTarget()
    {
        var its = new SceneVm("its", 16, 16, 8) { Obstacle = ResizeObstacle.AutoBallooned };
        using var host = new HostScene(100, Defaults, its, new SceneVm("ours", full: 90, size: 40, needs: 85));

        host.Run(60);

        Assert.InRange(host.LeastAvailable, 19.9, 22);
        Assert.Contains("uses over 80%", host.Status.PoolReason);
    }

    [Theory]
    [InlineData(true, "free", 56, 59)]
    [InlineData(false, "used", 19, 21)]
    public void HostCacheCountedAsUsed_ZfsHolds40Of64_IsShownAndCountsAsTheSettingSays(
        bool isFree, string word, double least, double most)
    {
        using var host = new HostScene(64, Defaults with { CountsZfsCacheAsFree = isFree }, new SceneVm("a", 8, 8, 2));
        host.Tree.SetZfsCache(host.Cache = 40, minimumGiB: 2);

        host.Run(5);

        Assert.InRange(host.Pool, least, most);
        Assert.Equal(40UL << 30, host.Status.Host.ZfsCacheBytes);
        var shown = Screen.Render(console => StatusCommand.Show(console, host.Status), width: 200);
        Assert.Contains($"ZFS cache 40 GiB, counted as {word}.", shown);
    }

    [Fact]
    public void HostCacheCountedAsFree_ButTheHostSwapsToKeepIt_NoLongerCounts()
    {
        using var host = new HostScene(64, Defaults, new SceneVm("a", 22, 22, 4));
        host.Tree.SetZfsCache(host.Cache = 40, minimumGiB: 2);
        host.Run(5);
        Assert.Equal(22, host.Vms[0].Size);

        host.Run(3, second => host.Tree.SetPressure(swappedOutGiB: second / 10, stalledSeconds: 0));
        host.Run(60);

        Assert.InRange(host.Available, 5, 7);
    }

    [Theory]
    [InlineData(null, true)]
    [InlineData(null, false)]
    [InlineData(59, true)]
    public void HostProcessGrows_By6_ThePoolShrinksBeforeTheHostRunsOutAndRecovers(int? setSize, bool processIsKnown)
    {
        using var host = FullHost(setSize is { } size ? Pool(size) : Defaults, processIsKnown);
        host.Run(30);
        Assert.Equal(59, host.Pool);

        var leastAvailable = host.Available;
        host.Run(60, second =>
        {
            host.OwnUse = 1 + Math.Min(6, second / 4);
            leastAvailable = Math.Min(leastAvailable, host.Available);
        });

        // The cushion is 2.5 and the band 0.625. A set size stays above the room while the VMs do not take it.
        const double Room = 64 - 7 - (2 * SceneVm.Overhead) - 2.5;
        Assert.InRange(leastAvailable, 1, 2.5 + 0.625);
        Assert.InRange(host.Pool, 53, setSize is null ? Room : Room + 0.625);
        Assert.InRange(host.Vms.Sum(vm => vm.Size), 50, Math.Min(Room, host.Pool));
        Assert.Contains("the host needs the rest", Assert.Single(host.Status.Warnings));

        host.OwnUse = 1;
        host.Run(70);

        Assert.Equal(59, host.Pool);
        Assert.InRange(host.Vms.Sum(vm => vm.Size), 56, 59);
        Assert.Empty(host.Status.Warnings);
    }

    [Fact]
    public void HostProcessGrows_WithFollowingOff_ThePoolStays()
    {
        using var host = FullHost(Pool(59) with { FollowsHost = false });
        host.OwnUse = 4;

        host.Run(10);

        Assert.Equal([59], host.Pools);
    }

    [Theory]
    [InlineData(0.25, 2)]
    [InlineData(3, 20)]
    public void HostProcessWavers_ThePoolDoesNotFollowItUpAndDown(double swing, double period)
    {
        using var host = FullHost(Defaults);
        void Waver(double second) => host.OwnUse = second % period < period / 2 ? 5 : 5 + swing;
        host.Run(40, Waver);
        var settled = host.Pools.Count;

        host.Run(200, Waver);

        Assert.Equal(settled, host.Pools.Count);
        Assert.InRange(host.Pool, 50, 57);
    }

    [Theory]
    [InlineData(0.1, 0)]
    [InlineData(0, 0.5)]
    public void HostSwapsOrStalls_WhileLow_KeepsItsWholeReserveForAWhile(double swapRate, double stallShare)
    {
        using var host = FullHost(Defaults);
        host.Run(30);

        host.Run(3, second => host.Tree.SetPressure(second * swapRate, second * stallShare));
        host.Run(60);

        Assert.True(host.Status.Host.UnderPressure);
        Assert.InRange(host.Pool, 57, 57.75);
        host.Run(100);
        Assert.Equal((59, false), (host.Pool, host.Status.Host.UnderPressure));
    }

    [Theory]
    [InlineData(2_000, 2_000, 0, true)]
    [InlineData(0, 0, 200_000, true)]
    [InlineData(50_000, 100, 20_000, false)]
    public void HostWithNeitherPsiNorSwap_WhileLow_IsUnderPressureWhenItThrashesButNotWhenItStreams(
        int refaults, int restores, int scans, bool isUnderPressure)
    {
        using var host = FullHost(Defaults);
        host.Run(30);

        host.Run(3, second => host.Tree.SetReclaim(second * refaults, second * restores, second * scans));

        Assert.Equal((isUnderPressure, false), (host.Status.Host.UnderPressure, host.Outlook!.Host!.HasPsi));
    }

    [Fact]
    public void SomeCgroupThrashes_WhileTheHostHasPlenty_CostsTheVmsNothing()
    {
        using var host = new HostScene(64, Defaults, new SceneVm("a", 8, 8, 2));

        host.Run(10, second => host.Tree.SetPressure(swappedOutGiB: second, stalledSeconds: second));

        Assert.Equal([59], host.Pools);
        Assert.False(host.Status.Host.UnderPressure);
    }

    [Fact]
    public void ManyVms_WhoseQemusNeedMoreThanTheReserve_LowerTheDefaultPool()
    {
        var vms = Enumerable.Range(0, 8).Select(n => new SceneVm($"vm{n}", 2, 2, 0.6) { Resident = now => now + 0.4 });
        using var host = new HostScene(20, Defaults, [.. vms]);

        host.Run(30);

        Assert.InRange(host.Pool, 13.5, 20 - 1 - (8 * 0.4) - 1.6);
    }

    [Fact]
    public void HugePagesSetAside_AreNotInTheDefaultPool()
    {
        using var host = new HostScene(64, Defaults, new SceneVm("a", 8, 8, 2)) { HugePages = 32 };

        host.Run(2);

        Assert.InRange(host.Pool, 27, 31);
    }

    [Fact]
    public void SetSizeBeyondTheHost_WhileNothingIsShort_IsKeptWithAWarning()
    {
        using var host = new HostScene(16, Pool(48), new SceneVm("a", 40, 40, 2) { Resident = _ => 3 });

        host.Run(5);

        Assert.Equal([48], host.Pools);
        Assert.Contains("larger than the host's 16 GiB", Assert.Single(host.Status.Warnings));
    }

    [Fact]
    public void Restart_OnAFullHost_TakesNoVmForARivalOnceItsSizeIsSeen()
    {
        using var host = new HostScene(64, Defaults, new SceneVm("a", 28, 28, 4), new SceneVm("b", 28, 28, 4));
        Array.ForEach(host.Vms, vm => vm.Model.QueryDelay = TimeSpan.FromSeconds(1));

        host.Run(10);

        Assert.Equal(59, host.Pool);
        Assert.All(host.Vms, vm => Assert.Equal(28, vm.Size));
    }

    [Fact]
    public void InflatingFreesNothing_Undeclared_ThatMemoryIsNotGivenAwayAndTheReasonShows()
    {
        var pinned = new SceneVm("pinned", 8, 8, 1) { Resident = _ => 8 + SceneVm.Overhead };
        var hungry = new SceneVm("hungry", 8, 4, 7);
        using var host = new HostScene(64, Pool(12), pinned, hungry);

        var most = 0.0;
        host.Run(300, _ => most = Math.Max(most, hungry.Size));

        // What cannot be told from QEMU's overhead may be lent for a moment.
        Assert.InRange(most, 4, 4.25);
        Assert.InRange(pinned.Size, 6, 7.99);
        Assert.Equal(12 - (8 - pinned.Size), host.Pool, tolerance: 0.01);
        Assert.Equal((8 - pinned.Size) * (1 << 30), host.Status.Vms[0].UnreleasedBytes, tolerance: 1 << 20);
        Assert.Contains("its process stayed larger", host.Status.Vms[0].Problem);
        Assert.Contains("did not free its memory", Assert.Single(host.Status.Warnings));
        Assert.InRange(host.Pools.Count, 2, 4);
    }

    [Fact]
    public void InflatingFreesNothing_ThenTheMemoryComesBack_ItIsADonorAgain()
    {
        var isPinned = true;
        var donor = new SceneVm("donor", 8, 8, 1) { Resident = now => (isPinned ? 8 : now) + SceneVm.Overhead };
        using var host = new HostScene(64, Pool(12), donor, new SceneVm("hungry", 8, 4, 7));
        host.Run(30);
        Assert.NotEmpty(host.Status.Vms[0].Problem);

        isPinned = false;
        host.Run(90);

        Assert.Equal((12, ""), (host.Pool, host.Status.Vms[0].Problem));
        Assert.InRange(host.Vms[1].Size, 7, 8);
    }

    [Theory]
    [InlineData(1.5, SceneVm.Overhead, true)]
    [InlineData(4.5, 1.1, false)]
    [InlineData(8, 2, true)]
    public void NothingToFree_OrALargeQemu_IsAnOrdinaryDonor(double touched, double overhead, bool usesKvm)
    {
        var donor = new SceneVm("donor", 8, 8, 1)
        {
            Resident = now => Math.Min(now, touched) + overhead,
            UsesKvm = usesKvm,
        };
        using var host = new HostScene(64, Pool(12), donor, new SceneVm("hungry", 8, 4, 7));

        host.Run(90);

        Assert.Equal([12], host.Pools);
        Assert.Empty(host.Status.Vms[0].Problem);
        Assert.InRange(host.Vms[1].Size, 7, 8);
    }

    private static HostConfig Pool(double size) => new() { PoolSize = ByteSize.FromGiB(size) };

    private static HostScene FullHost(HostConfig config, bool processIsKnown = true) => new(
        64,
        config,
        new SceneVm("a", 40, 29.5, 12) { HasKnownProcess = processIsKnown },
        new SceneVm("b", 40, 29.5, 12) { HasKnownProcess = processIsKnown });
}
