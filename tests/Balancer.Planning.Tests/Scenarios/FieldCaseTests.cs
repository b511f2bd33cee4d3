using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>
/// Ways in which balloon controllers have failed their users. The host checks the sum in every round.
/// </summary>
public class FieldCaseTests
{
    [Fact]
    public void StarvedOnAFullHost_ReachesItsNeedWithinThirtySeconds()
    {
        var (a, b) = (Vm("a", full: 6, holds: 1, needs: 3, min: 1), Vm("b", full: 12, holds: 11, needs: 2, min: 2));

        Assert.True(Host(12, a, b).RunUntil(() => a.Size >= 3 * GiB, 30));
    }

    [Fact]
    public void PercentageReserve_TheReserveForBurstsGivesWayToWhatGuestsNeed()
    {
        var host = Host(482, [.. "abcd".Select(name => Vm($"{name}", full: 128, holds: 64, needs: 120))]);

        Assert.True(host.RunUntil(() => host.Vms.All(vm => vm.Size >= 120 * GiB), 60));
    }

    [Fact]
    public void HostKillsAVm_TheSumComesDownToThePoolAndStays()
    {
        var host = Host(64, [.. "abc".Select(name => Vm($"{name}", full: 24, holds: 24, needs: 24))]);

        Assert.True(host.RunUntil(() => host.Exposure <= 64 * GiB, 30));
        Assert.False(host.RunUntil(() => host.Exposure > 64 * GiB, 300));
    }

    [Fact]
    public void HostKillsAVm_WithMinimumsBeyondThePool_TheShortfallIsNamed()
    {
        var host = Host(64, [.. "abc".Select(name => Vm($"{name}", full: 24, holds: 24, needs: 24, min: 24))]);

        host.Run(30);

        Assert.Equal(ByteSize.FromGiB(8), host.Round.Overdraft);
        Assert.Contains("The VMs' minimums add up to 72 GiB, 8 GiB more than the pool of 64 GiB.", host.Round.Warnings);
    }

    [Fact]
    public void HostProcessGrows_TheVmsFollowThePoolDownAndBackUp()
    {
        var host = Host(32, Vm("a", full: 16, holds: 16, needs: 6), Vm("b", full: 16, holds: 16, needs: 6));
        host.Run(5);

        host.Pool = new PoolSettings(ByteSize.FromGiB(26));
        Assert.True(host.RunUntil(() => host.Exposure <= 26 * GiB, 5));

        host.Pool = new PoolSettings(ByteSize.FromGiB(32));
        Assert.True(host.RunUntil(() => host.Vms.All(vm => vm.Size == 16 * GiB), 5));
    }

    [Fact]
    public void NoDataYet_StaysAtItsSizeAndCountsAgainstThePool()
    {
        var host = Host(16, Vm("resident", full: 16, holds: 16, needs: 2));
        host.Run(5);
        var newcomer = Vm("newcomer", full: 8, holds: 8, needs: 1, min: 1);
        newcomer.HasAgent = false;
        newcomer.Settings = newcomer.Settings with { BootHold = TimeSpan.Zero };
        host.Vms.Add(newcomer);

        host.Run(60);

        Assert.Empty(newcomer.Sent);
        Assert.Equal(VmState.NoData, newcomer.Decision.State);
        Assert.InRange(host.Exposure, 0, 16 * GiB);
    }

    [Fact]
    public void SqueezedWhileBooting_KeepsItsSizeThroughTheBootHold()
    {
        var host = new ModelHost(2048, new ModelVm("resident", 2048, 2048, needs: 1800));
        host.Run(5);
        var booting = new ModelVm("booting", 600, 600, needs: 100);
        booting.Guest.UptimeAtStart = -host.Now;
        host.Vms.Add(booting);

        Assert.False(host.RunUntil(() => booting.Size < 600, 119));
        Assert.Equal(VmState.BootHold, booting.Decision.State);
        Assert.True(host.RunUntil(() => booting.Size < 300, 30));
    }

    [Fact]
    public void Migration_GetsNoTargetAndFreesItsMemoryOnlyOnceGone()
    {
        var (leaving, starved) = (Vm("leaving", full: 8, holds: 6, needs: 1), Vm("starved", 8, holds: 4, needs: 7));
        leaving.CanResize = false;
        var host = Host(10, leaving, starved);

        host.Run(90);
        Assert.Empty(leaving.Sent);
        Assert.Equal(4 * GiB, starved.Size);

        host.Vms.Remove(leaving);
        Assert.True(host.RunUntil(() => starved.Size == 8 * GiB, 2));
    }

    [Fact]
    public void ReliefThatLags_GrowsToItsFairShareAndBeyondOnlyWithSpareMemory()
    {
        var (squeezed, other) = (Vm("squeezed", 8, holds: 2, needs: 7), Vm("other", 8, holds: 8, needs: 3));
        squeezed.HasStatistics = true;
        squeezed.GrowSpeed = 1;
        var host = Host(10, squeezed, other);
        host.Run(0.2);
        squeezed.HasAgent = false;

        host.Run(120);

        Assert.Equal(squeezed.Sent.Order(), squeezed.Sent);
        Assert.InRange(squeezed.Target, 5 * GiB, 7 * GiB);
        Assert.Equal(1, other.Guest.Speed);
    }

    [Theory]
    [InlineData(-1L)]
    [InlineData(long.MaxValue)]
    [InlineData(long.MinValue)]
    [InlineData(null)]
    public void JunkStatistics_CountAsUnknownUntilTheNextGoodSample(long? junk)
    {
        var (idle, host) = AgentlessBesideStarved();
        var size = junk is { } bytes ? new ByteSize(bytes) : (ByteSize?)null;
        idle.AlterStatistics = _ => new() { Available = size, Free = size, MajorFaults = junk, SwappedIn = size };

        Assert.False(host.RunUntil(() => idle.Size < 8 * GiB, 60));
        Assert.Equal(VmState.NoData, idle.Decision.State);

        idle.AlterStatistics = statistics => statistics;
        Assert.True(host.RunUntil(() => idle.Size < 8 * GiB, 2));
    }

    [Fact]
    public void JunkStatistics_WithAFrozenTimeStamp_CountAsUnknown()
    {
        var (idle, host) = AgentlessBesideStarved();
        idle.CanResize = false;
        host.Run(5);
        idle.HasStatistics = false;
        host.Run(60);
        idle.CanResize = true;

        Assert.False(host.RunUntil(() => idle.Size < 8 * GiB, 30));
        Assert.Equal(VmState.NoData, idle.Decision.State);
    }

    [Fact]
    public void GrowthThatFails_IsFlaggedAndWithdrawnBeforeOthersGetTheMemory()
    {
        var (failing, other) = (Vm("failing", 4, holds: 2, needs: 4, min: 1), Vm("other", 8, holds: 2, needs: 1));
        failing.GrowSpeed = 0;
        failing.Settings = failing.Settings with { Shares = 4000 };
        var host = Host(6, failing, other);
        host.Run(5);
        Assert.Equal(4 * GiB, failing.Target);
        other.Guest.WorkingSet = 4 * GiB;

        Assert.True(host.RunUntil(() => other.Size == 4 * GiB, 10));
        Assert.Equal(VmState.GrowthFailed, failing.Decision.State);
        Assert.Equal(2 * GiB, failing.Target);
    }

    [Fact]
    public void CommitIsNotUse_SettlesNearWhatItTouchesWithNoFaults()
    {
        var (committer, neighbour) = (Vm("committer", 24, holds: 20, needs: 5), Vm("neighbour", 32, 10, needs: 26));

        Assert.False(Host(30, committer, neighbour).RunUntil(() => committer.Guest.Speed < 1, 120));
        Assert.InRange(committer.Size, 5 * GiB, 7 * GiB);
    }

    [Fact]
    public void InflatingFreesNothing_OnceDeclared_IsLeftAtItsSizeWhileOthersDonate()
    {
        var (pinned, starved) = (Vm("pinned", 8, holds: 8, needs: 1), Vm("starved", 8, holds: 2, needs: 5));
        pinned.CanResize = false;
        var host = Host(18, pinned, starved, Vm("donor", 8, holds: 8, needs: 1));

        host.Run(60);

        Assert.Empty(pinned.Sent);
        Assert.Equal(VmState.NotResizable, pinned.Decision.State);
        Assert.InRange(starved.Size, 5 * GiB, 8 * GiB);
    }

    [Fact]
    public void NothingToFree_AGuestThatNeverTouchedItsMemory_IsAnOrdinaryDonor()
    {
        var (untouched, starved) = (Vm("untouched", 8, holds: 8, needs: 1), Vm("starved", 8, holds: 2, needs: 6));
        untouched.Guest.Cold = 0;

        Assert.True(Host(10, untouched, starved).RunUntil(() => starved.Size >= 6 * GiB, 30));
        Assert.False(untouched.WasEver(VmState.Stuck));
    }

    [Theory]
    [InlineData("claims a huge floor")]
    [InlineData("falls silent")]
    [InlineData("ignores its target")]
    public void BorrowerKeepsTheLoan_IsFlaggedAndTheLenderIsServedByOthers(string refusal)
    {
        var borrower = Vm("borrower", full: 12, holds: 8, needs: 7);
        var (lender, third) = (Vm("lender", 12, holds: 3, needs: 2), Vm("third", 12, holds: 7, needs: 1));
        var host = Host(18, borrower, lender, third);
        host.Run(1);
        borrower.Guest.Floor = refusal == "claims a huge floor" ? 12 * GiB : borrower.Guest.Floor;
        borrower.HasAgent = refusal != "falls silent";
        borrower.ShrinkSpeed = refusal == "ignores its target" ? 0 : borrower.ShrinkSpeed;
        lender.Guest.WorkingSet = 9 * GiB;

        Assert.True(host.RunUntil(() => host.Round.Warnings.Any(IsAboutTheLoan), 60));
        Assert.True(host.RunUntil(() => lender.Size >= 6 * GiB, 30));
        Assert.All(borrower.Sent, target => Assert.InRange(target, 0, 8 * GiB));

        static bool IsAboutTheLoan(string warning) =>
            warning.StartsWith("borrower holds more", StringComparison.Ordinal);
    }

    [Fact]
    public void ColdCacheIsHoarded_GoesToTheGuestThatRereads()
    {
        var (streamer, rereader) = (Vm("streamer", 12, holds: 6, needs: 0.5), Vm("rereader", 12, holds: 6, needs: 8));
        streamer.Guest.StreamingStall = 0.6;

        Host(12, streamer, rereader).Run(120);

        Assert.InRange(rereader.Size, 8.5 * GiB, 12 * GiB);
        Assert.InRange(streamer.Size, 0, 3.5 * GiB);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(6)]
    [InlineData(8)]
    public void TwoControllers_AreReportedAndDoNotFight(double othersTarget)
    {
        var (shared, other) = (Vm("shared", 8, holds: 5, needs: 1), Vm("other", 8, holds: 5, needs: 1));
        var host = Host(10, shared, other);
        host.Run(10);

        for (var period = 0; period < 180; period++)
        {
            shared.Target = othersTarget * GiB;
            shared.GrowSpeed = double.MaxValue;
            host.Run(10);
        }

        var leftAlone = shared.History.Count(entry => entry.Decision.State == VmState.Contested);
        Assert.InRange((double)leftAlone / shared.History.Count, 0.9, 1);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TwoControllers_AreNotSuspectedWhenAFullGuestDeflatesItsOwnBalloon(bool deflatesOnOom)
    {
        var (squeezed, other) = (Vm("squeezed", 8, holds: 3, needs: 1), Vm("other", 8, holds: 7, needs: 8));
        squeezed.DeflatesOnOom = deflatesOnOom;
        var host = Host(10, squeezed, other);
        host.Run(30);
        var sizeBefore = squeezed.Size;

        squeezed.Target += 20;
        host.Run(10);

        Assert.Equal(!deflatesOnOom, squeezed.WasEver(VmState.Contested));
        Assert.Equal(deflatesOnOom, squeezed.Size >= 1.25 * sizeBefore);
    }

    [Fact]
    public void ShrinkThatFails_IsSetBackAndTriedLessAndLessOften()
    {
        var (stuck, starved) = (Vm("stuck", 8, holds: 8, needs: 1), Vm("starved", 8, holds: 2, needs: 6));
        stuck.ShrinkSpeed = 0;
        var host = Host(10, stuck, starved);

        host.Run(10);
        Assert.Equal((VmState.Stuck, 8 * GiB), (stuck.Decision.State, stuck.Target));
        host.Run(3600);

        var tries = stuck.History.Zip(stuck.History.Skip(1))
            .Where(pair => pair.First.Decision.State == VmState.Stuck && pair.Second.Decision.State != VmState.Stuck)
            .Select(pair => pair.Second.At).ToList();
        var gaps = tries.Zip(tries.Skip(1), (earlier, later) => later - earlier).ToList();
        Assert.Equal(2, gaps.Count);
        Assert.All(gaps.Zip(gaps.Skip(1)), pair => Assert.True(pair.Second > 1.5 * pair.First));
    }

    private static (ModelVm Idle, ModelHost Host) AgentlessBesideStarved()
    {
        var idle = Vm("idle", full: 8, holds: 8, needs: 1);
        (idle.HasAgent, idle.HasStatistics) = (false, true);
        idle.Settings = new VmSettings { BootHold = TimeSpan.Zero };
        return (idle, Host(10, idle, Vm("starved", full: 8, holds: 2, needs: 6)));
    }

    private static ModelHost Host(double pool, params ModelVm[] vms) => new(pool * GiB, vms);

    private static ModelVm Vm(string name, double full, double holds, double needs, double? min = null) =>
        new(name, full * GiB, holds * GiB, needs * GiB)
        {
            Settings = new VmSettings { Min = min is { } gib ? ByteSize.FromGiB(gib) : null },
        };
}
