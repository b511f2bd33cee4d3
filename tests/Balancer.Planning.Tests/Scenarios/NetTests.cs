using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Planning.Control;
using Balancer.Planning.Forecasts;
using Balancer.Planning.Guard.Nets;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>An idle guest of 2 GiB beside one that is short, with fair shares of 1,280 MiB.</summary>
public class NetTests
{
    private readonly ModelVm _lender = new("lender", 2048, 1280, needs: 300);
    private readonly ModelVm _borrower = new("borrower", 2048, 1280, needs: 2048);
    private readonly ModelHost _host;

    public NetTests()
    {
        _lender.Guest.SwapFree = 0;
        _host = new ModelHost(2560, _lender, _borrower);
    }

    private Lending Lending => _lender.Decision.Lending!;

    [Fact]
    public void NoNet_LendsNothing_AndBothSidesAreToldWhy()
    {
        Assert.False(_host.RunUntil(() => _lender.Size < 1280, 120));

        Assert.Equal((Net.None, LendingLimit.FreeSwap, MiB(768)), (Lending.Net, Lending.Limit, Lending.Withheld));
        Assert.Contains("other VMs have no net for 768 MiB", _borrower.Decision.Reason, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(400, 880, 960)]
    [InlineData(1024, 512, 520)]
    public void Swap_IsLentAgainst_AndNoFurther(double swap, double least, double most)
    {
        _lender.Guest.SwapFree = swap;

        Assert.False(_host.RunUntil(() => _lender.Size < least, 120));
        Assert.InRange(_lender.Size, least, most);
        Assert.Equal(MiB(1280 - _lender.Size), _lender.Decision.Lent);
    }

    [Fact]
    public void Swap_ThatTheShrinkItselfWouldFill_IsNoNet()
    {
        _lender.AlterReport = report => report with
        {
            Net = new SafetyNet
            {
                SwapFree = MiB(600 - Math.Max(0, 1200 - _lender.Size)),
                Anonymous = MiB(Math.Min(1200, _lender.Size)) - report.Overhead,
            },
        };

        _host.Run(120);

        var swapLeft = 600 - (1200 - _lender.Size);
        Assert.InRange(1280 - _lender.Size, 250, swapLeft);
    }

    [Fact]
    public void Swap_ThatGoesAway_BringsTheLoanBack()
    {
        _lender.Guest.SwapFree = 1024;
        _host.Run(60);
        _lender.Guest.SwapFree = 0;

        Assert.True(_host.RunUntil(() => _lender.Size >= 1274, 10));
        Assert.Contains("might not survive", _lender.Decision.Reason, StringComparison.Ordinal);
    }

    [Fact]
    public void StrictOvercommit_LendsNothing_HoweverMuchSwapItHas()
    {
        _lender.Guest.SwapFree = 4096;
        _lender.AlterReport = report => report with
        {
            Net = report.Net! with { CommitLimit = MiB(4096) + (report.Size / 2), CommitLimitPerByte = 0.5 },
        };

        Assert.False(_host.RunUntil(() => _lender.Size < 1280, 120));
        Assert.Equal(LendingLimit.CommitLimit, Lending.Limit);
    }

    [Fact]
    public void OlderAgent_TellsOfNoNet_SoOnlyTheOwnersWordCounts()
    {
        _lender.AlterReport = report => report with { Net = null };
        Assert.False(_host.RunUntil(() => _lender.Size < 1280, 60));
        Assert.Equal(LendingLimit.SwapUnknown, Lending.Limit);

        _lender.Settings = new VmSettings { Swap = MiB(1024) };
        Assert.True(_host.RunUntil(() => _lender.Size < 600, 60));
    }

    [Theory]
    [InlineData(0, 512, 600)]
    [InlineData(1024, 1280, 1280)]
    public void NoAgent_LendsAgainstStatedSwap_LessWhatIsInIt(double swappedOut, double least, double most)
    {
        (_lender.HasAgent, _lender.HasStatistics, _lender.ShowsBoot, _lender.Guest.Cold) = (false, true, true, 0);
        _lender.Settings = new VmSettings { Swap = MiB(1024) };
        _lender.AlterStatistics = statistics => statistics with { SwappedOut = MiB(swappedOut) };

        _host.Run(120);

        Assert.InRange(_lender.Size, least, most);
    }

    [Fact]
    public void StatedMinimum_IsConsent_ButAHardOneIsNot()
    {
        _lender.Settings = new VmSettings { Min = MiB(700) };
        _host.Run(120);
        Assert.Equal((700, Net.StatedMinimum), (_lender.Size, Lending.Net));

        var (controller, lender) = (new PoolController(), new ModelVm("lender", 2048, 1280, needs: 300));
        lender.Guest.SwapFree = 0;
        var host = new ModelHost(2560, lender, new ModelVm("borrower", 2048, 1280, needs: 2048))
        {
            StartController = () => (now, pool, vms) =>
                controller.Step(now, pool, [vms[0] with { HardMinimum = MiB(700) }, vms[1]]),
        };
        Assert.False(host.RunUntil(() => lender.Size < 1280, 120));
    }

    [Theory]
    [InlineData(700, 1280, 1280)]
    [InlineData(1200, 1000, 1100)]
    [InlineData(4096, 512, 520)]
    public void DeflateOnOom_CountsAsFarAsTheHostCoversAllUpToTheFullSize(double backstop, double least, double most)
    {
        _lender.DeflatesOnOom = true;
        _host.Pool = _host.Pool with { Backstop = MiB(backstop) };

        _host.Run(120);

        Assert.InRange(_lender.Size, least, most);
    }

    [Fact]
    public void DeflateOnOom_ThatTheDriverDidNotAgreeTo_IsNoNet()
    {
        var controller = new PoolController();
        var host = new ModelHost(2560, _lender, _borrower)
        {
            StartController = () => (now, pool, vms) => controller.Step(
                now, pool with { Backstop = MiB(4096) }, [vms[0] with { DeflatesOnOom = true }, vms[1]]),
        };

        Assert.False(host.RunUntil(() => _lender.Size < 1280, 120));
    }

    [Fact]
    public void Burst_GetsMemoryBackUpToTheFairShare_AndNoMore()
    {
        _lender.Guest.SwapFree = 1024;
        _host.Run(60);
        _lender.Guest.Burst = 4096;

        Assert.True(_host.RunUntil(() => _lender.Size >= 1274, 5));
        Assert.Contains("a burst of allocation", _lender.Decision.Reason, StringComparison.Ordinal);
        Assert.False(_host.RunUntil(() => _lender.Size > 1280, 30));
    }

    [Fact]
    public void OomKill_WhileLending_IsAnEvent_AndEndsLendingForADayWhateverTheNet()
    {
        _lender.Settings = new VmSettings { Min = MiB(512) };
        _host.Run(60);
        _lender.Guest.OomKills = 1;

        Assert.True(_host.RunUntil(() => _lender.Size >= 1274, 10));
        Assert.Single(_lender.History, round => round.Decision.Event?.Contains("killed a process") is true);
        _host.JumpClock(TimeSpan.FromHours(24));
        Assert.False(_host.RunUntil(() => _lender.Size < 1274, 120));
        _host.JumpClock(TimeSpan.FromHours(2));
        Assert.True(_host.RunUntil(() => _lender.Size < 600, 120));
    }

    [Fact]
    public void OomKill_AtTheFairShare_IsNotTheBalancersDoing()
    {
        _host.Run(10);
        _lender.Guest.OomKills = 3;
        _host.Run(10);

        Assert.All(_lender.History, round => Assert.Null(round.Decision.Event));
        Assert.Null(Lending.BarredFor);
    }

    [Fact]
    public void Agent_ThatRestarts_DoesNotCostTheLoan_ButOneThatStaysAwayDoes()
    {
        (_lender.Guest.SwapFree, _lender.HasStatistics) = (1024, true);
        _host.Run(60);
        _lender.HasAgent = false;

        Assert.False(_host.RunUntil(() => _lender.Size > 600, 8));
        Assert.True(_host.RunUntil(() => _lender.Size >= 1274, 20));
    }

    [Theory]
    [InlineData("reboots")]
    [InlineData("claims a huge floor")]
    public void Overdraft_ByANeighbour_IsNotTakenFromAVmWithNoNet(string cause)
    {
        _host.Run(10);
        _borrower.Reboot(_host.Now);
        _borrower.Target = 2048;
        _borrower.HasAgent = cause != "reboots";
        _borrower.Guest.Floor = 2048;

        Assert.False(_host.RunUntil(() => _lender.Size < 1280, 300));
        Assert.Equal(MiB(768), _host.Round.Overdraft);
    }

    [Fact]
    public void Overdraft_ThatWouldExhaustTheHost_IsTaken_WithAWarning()
    {
        _host.Pool = _host.Pool with { IsAllTheHostHas = true };
        _host.Run(10);
        _borrower.Reboot(_host.Now);
        (_borrower.Target, _borrower.Guest.Floor) = (2048, 2048);
        _host.Step();

        Assert.True(_host.RunUntil(() => _host.Exposure <= 2560, 30));
        Assert.Contains(_host.Round.Warnings, warning => warning.Contains("lender is below its fair share"));
    }

    [Fact]
    public void Reservation_IsPaidByTheIdleVmThoughItHasNoNet_AsAdmissionSaid_AndTheBorrowerGainsNothing()
    {
        _host.Run(10);
        var payer = Assert.Single(new Admission(_host.Round, 0.05).PayersFor(MiB(500)));
        _host.Pool = _host.Pool with { Reservations = [new("r", MiB(500), TimeSpan.FromMinutes(2))] };

        _host.Run(100);

        Assert.Equal(("lender", true), (payer.Name, payer.IsLeftWithNoNet));
        Assert.Equal(payer.Keeps.MiB, _lender.Size, tolerance: 2);
        Assert.InRange(_borrower.Size, 1270, 1280);
        Assert.True(_host.RunUntil(() => _lender.Size >= 1274, 30));
    }

    [Fact]
    public void VmWithNoBalloonDriver_CountsAtWhatItHolds_AndTheIdleOneMakesRoom()
    {
        var driverless = new ModelVm("driverless", 1 * GiB, 8 * GiB, needs: 500) { CanResize = false };
        var idle = new ModelVm("idle", 8 * GiB, 8 * GiB, needs: 1 * GiB);
        idle.Guest.SwapFree = 0;

        new ModelHost(12 * GiB, driverless, idle).Run(60);

        Assert.Equal(4 * GiB, idle.Size);
    }

    [Fact]
    public void GuestWithMemoryOffline_IsAskedOnlyForWhatItHasAboveItsFloor()
    {
        var guest = new ModelGuest(4096, 100) { Overhead = 3072 + 100, Offline = 3072, Floor = 3072 + 600 };
        var partial = new ModelVm("partial", 4096, 4096, guest);
        var host = new ModelHost(5120, partial, new ModelVm("short", 4096, 1024, needs: 4096));

        host.Run(120);

        Assert.InRange(4096 - partial.Sent.Min(), 400, 425);
        Assert.Equal(3072, partial.Decision.MissingInGuest!.Value.MiB, tolerance: 2);
    }
}
