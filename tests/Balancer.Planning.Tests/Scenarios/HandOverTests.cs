using Balancer.Core.Observations;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Two VMs of 512 MiB in a pool of 640, and the same a thousand times larger.</summary>
public class HandOverTests
{
    [Theory]
    [InlineData(1, 130, 0.9)]
    [InlineData(1, 20, 0.9)]
    [InlineData(1, 130, 0.3)]
    [InlineData(1000, 130, 0.9)]
    public void TakingTurns_AtAnyScale_NearlyMatchesAmpleMemory(double scale, double shrinkSpeed, double confidence)
    {
        var (a, b) = (Vm("a", 320, 330, scale, confidence), Vm("b", 320, 30, scale, confidence));
        a.ShrinkSpeed = b.ShrinkSpeed = shrinkSpeed * scale;
        var host = new ModelHost(640 * scale, a, b);
        var unconstrained = new[] { Vm("a", 512, 330, scale), Vm("b", 512, 30, scale) };
        var ideal = new ModelHost(1024 * scale, unconstrained);
        host.Run(60);
        ideal.Run(60);
        var (workBefore, idealBefore) = (a.Work + b.Work, unconstrained.Sum(vm => vm.Work));

        for (var turn = 0; turn < 4; turn++)
        {
            SwapLoads(a, b);
            SwapLoads(unconstrained[0], unconstrained[1]);
            host.Run(60);
            ideal.Run(60);
        }

        var share = (a.Work + b.Work - workBefore) / (unconstrained.Sum(vm => vm.Work) - idealBefore);
        Assert.InRange(share, 0.95, 1.001);
    }

    [Fact]
    public void Stall_WhenADonorsWorkingSetShrankUnseen_IsAnsweredWithinTwoSeconds()
    {
        var (a, b) = (Vm("a", 490, 330), Vm("b", 150, 30));
        var host = new ModelHost(640, a, b);
        host.Run(50);
        var before = b.Size;

        SwapLoads(a, b);

        Assert.True(host.RunUntil(() => b.Size > before, 2));

        // Its disk takes 22 s to fill that much.
        Assert.True(host.RunUntil(() => b.Size >= 425, 27));
    }

    [Fact]
    public void WarmUp_WithFreeMemory_NeitherAttractsMoreNorLosesIt()
    {
        var guest = new ModelGuest(2048, 30) { Overhead = 95, Floor = 100, Cold = 0, ReadSpeed = 8 };
        var (warming, idle) = (new ModelVm("warming", 2048, 600, guest), Vm("idle", 400, 30));
        warming.Settings = new VmSettings { Min = MiB(128), Shares = 100 };
        guest.WorkingSet = 400;
        var host = new ModelHost(1000, warming, idle);

        host.Run(40);

        Assert.True(guest.Speed < 0.5, "The guest should still be reading its pages back.");
        Assert.All(warming.Sent, target => Assert.Equal(600, target));
    }

    [Theory]
    [InlineData(0.05)]
    [InlineData(null)]
    public void Backup_BesideAGuestThatReuses_LosesThePoolAndDoesNotWinItBack(double? maxSlowdown)
    {
        var (backup, reuser) = (Vm("backup", 490, 20), Vm("reuser", 150, 340));
        backup.Guest.StreamingStall = 0.7;
        var host = new ModelHost(640, backup, reuser);
        host.Pool = host.Pool with { MaxSlowdown = maxSlowdown };

        host.Run(60);

        Assert.False(host.RunUntil(() => reuser.Guest.Speed < 0.99, 300));
    }

    [Theory]
    [InlineData(330, 30)]
    [InlineData(330, 330)]
    [InlineData(30, 30)]
    public void SteadyLoads_OnceSettled_MoveNothing(double first, double second)
    {
        var (a, b) = (Vm("a", 320, first), Vm("b", 320, second));
        var host = new ModelHost(640, a, b);
        host.Run(120);
        var moves = a.Sent.Count() + b.Sent.Count();

        host.Run(600);

        Assert.Equal(moves, a.Sent.Count() + b.Sent.Count());
    }

    [Fact]
    public void BothStarved_WithTheLimitLifted_OneIsServedInFullAndTheyDoNotSwap()
    {
        var (a, b) = (Vm("a", 320, 300), Vm("b", 320, 300));
        var host = new ModelHost(640, a, b);
        host.Pool = host.Pool with { MaxSlowdown = null };
        host.Run(120);
        var winner = a.Size > b.Size ? a : b;

        Assert.False(host.RunUntil(() => winner.Guest.Speed < 0.9, 600));
    }

    [Fact]
    public void Measuring_WhileNobodyIsShort_IsNeverAskedFor()
    {
        var host = new ModelHost(640, Vm("a", 490, 330), Vm("b", 150, 30));

        host.Run(300);

        Assert.DoesNotContain(host.Vms.SelectMany(vm => vm.History), entry => entry.Decision.MeasureNow);
    }

    [Fact]
    public void Measuring_InALastingShortage_IsAskedOfDonorsAtOnceAndThenLessOften()
    {
        var (starved, donor) = (Vm("starved", 320, 400), Vm("donor", 320, 190));

        new ModelHost(640, starved, donor).Run(60);

        var asked = donor.History.Where(entry => entry.Decision.MeasureNow).Select(entry => entry.At.TotalSeconds);
        Assert.Equal([0.2, 3.2, 6.2, 12.2, 24.2, 48.2], asked);
    }

    [Fact]
    public void MemoryBeyondFairShares_GoesToAThrashingVmBeforeOneThatStallsALittle()
    {
        var (thrashing, uneasy) = (Vm("thrashing", 200, 100), Vm("uneasy", 200, 100));
        thrashing.AlterReport = report => report with { StallShare = 0.9, Free = default };
        uneasy.AlterReport = report => report with { StallShare = 0.1, Free = default };

        new ModelHost(800, thrashing, uneasy, Vm("idle", 400, 30)).Run(10);

        // A stall of twice its limit entitles it to its fair share, and to no more.
        var share = uneasy.Decision.FairShare!.Value.MiB;
        Assert.InRange(uneasy.Size, 200, share);
        Assert.InRange(thrashing.Size, 1.45 * share, 512);
    }

    [Fact]
    public void Shrink_ThatHurtsMoreThanPredicted_IsUndoneAndTriedLessAndLessOften()
    {
        var (misread, starved) = (Vm("misread", 320, 200), Vm("starved", 320, 400));
        misread.Guest.ClaimedWorkingSet = 60;
        var host = new ModelHost(640, misread, starved);

        Assert.True(host.RunUntil(() => misread.Guest.Speed < 0.9, 10));
        Assert.True(host.RunUntil(() => misread.Size >= 290, 30));
        host.Run(600);
        var workBefore = misread.Work;
        host.Run(1200);

        Assert.InRange(misread.Work - workBefore, 0.95 * 1200, 1201);
    }

    [Fact]
    public void Donor_WithLowConfidence_IsShrunkInSmallStepsAndKeepsAMargin()
    {
        var (donor, starved) = (Vm("donor", 320, 100, confidence: 0.1), Vm("starved", 320, 400));

        new ModelHost(640, donor, starved).Run(60);

        Assert.All(donor.Sent.Zip(donor.Sent.Skip(1)), step => Assert.True(step.Second >= (step.First * 0.9) - 1));
        Assert.InRange(donor.Size, 195 * 1.2, 195 * 1.3);
    }

    private static ModelVm Vm(string name, double size, double workingSet, double scale = 1, double confidence = 0.9)
    {
        var guest = new ModelGuest(512 * scale, workingSet * scale)
        {
            Overhead = 95 * scale,
            Confidence = confidence,

            // Each turn is of new pages, so that ample memory saves no refill.
            Traits = new GuestTraits { Reuse = 0 },
        };
        return new ModelVm(name, 512 * scale, size * scale, guest);
    }

    private static void SwapLoads(ModelVm a, ModelVm b) =>
        (a.Guest.WorkingSet, b.Guest.WorkingSet) = (b.Guest.WorkingSet, a.Guest.WorkingSet);
}
