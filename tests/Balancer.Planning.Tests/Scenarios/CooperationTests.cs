using Balancer.Core.Reports;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Moves;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

public class CooperationTests
{
    private readonly ModelVm _elastic = new("elastic", 1000, 800, needs: 200);
    private readonly ModelVm _starved = new("starved", 1000, 400, needs: 850);

    [Fact]
    public void Shrink_IsAnnounced_AndComesOnTimeThoughNothingIsGivenUp()
    {
        _elastic.AlterReport = report => report with { Elastic = new(report.Size, MiB(500), MiB(0), 0) };
        var host = new ModelHost(1200, _elastic, _starved);

        Assert.True(host.RunUntil(() => _elastic.Decision.Terms?.Shrink > MiB(0), 10));
        var announced = host.Now;
        Assert.Equal(800, _elastic.Target);
        Assert.True(host.RunUntil(() => _elastic.Decision.Send < MiB(800), 10));

        Assert.InRange(host.Now - announced, ShrinkNotice.Lead, ShrinkNotice.Lead + host.Tick);
        Assert.True(host.RunUntil(() => _starved.Size >= 850, 30));
        Assert.All(_starved.History, round => Assert.Null(round.Decision.Terms));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2000)]
    public void Server_IsShrunkBeforeTheBalloonMoves_AlsoBelowItsPresentFloor(double swap)
    {
        var server = new Server(_elastic, swap);
        var host = new ModelHost(1200, _elastic, _starved);

        var isRelieved = host.RunUntil(
            () =>
            {
                Assert.True(_elastic.Target >= Math.Max(server.Floor, server.Pinned));
                return _starved.Size >= 850;
            },
            40);

        Assert.True(isRelieved);
    }

    /// <summary>The figures are those of a real guest of 1 GiB with an idle Redis.</summary>
    [Theory]
    [InlineData(175)]
    [InlineData(653)]
    public void Server_WithNoSwap_IsPlannedAtTheFloorThatItsOfferLeaves_HoweverMuchOfItIsCold(double overhead)
    {
        var report = new GuestReport
        {
            Size = MiB(1024),
            Overhead = MiB(overhead),
            Floor = MiB(199 + 700),
            Uptime = TimeSpan.Zero,
            Net = new SafetyNet { SwapFree = MiB(0), Anonymous = MiB(560) },
            Elastic = new(MiB(1024), MiB(500), MiB(0), 0),
        };
        var figures = ReportFigures.Read(report, TimeSpan.Zero, missing: MiB(0));

        Assert.InRange(figures.Pinned.MiB, 175 + 560, report.Floor.MiB);
        Assert.Equal(MiB(199 + 60 + 64), new ShrinkNotice().CountOnOffer(TimeSpan.Zero, figures)!.Floor);
    }

    [Fact]
    public void Server_ThatGivesNothingUp_IsNeverSqueezed_AndAnotherDonorStepsIn()
    {
        var server = new Server(_elastic, swap: 0) { MiBPerReport = 0 };
        var other = new ModelVm("other", 1000, 700, needs: 200);
        var host = new ModelHost(1900, _elastic, _starved, other);

        Assert.True(host.RunUntil(() => _starved.Size >= 850, ShrinkNotice.Patience.TotalSeconds + 15));
        host.Run(300);

        Assert.All(_elastic.Sent, target => Assert.True(target >= server.Floor));
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(0.5, true)]
    public void Cache_ThatShrankPolitely_GetsMemoryBackOnlyIfItMissesIt(double secondsSaved, bool grows)
    {
        var polite = new ModelVm("polite", 1000, 300, needs: 200);
        var holder = new ModelVm("holder", 1000, 900, needs: 450);
        var demand = new ElasticDemand(From: MiB(300), Held: MiB(50), Wanted: MiB(400), secondsSaved);
        polite.AlterReport = report => report with { Elastic = demand };

        new ModelHost(1200, polite, holder).Run(120);

        Assert.Equal(grows, polite.Size >= 650);
    }

    [Theory]
    [InlineData("sdb", false)]
    [InlineData("sda", true)]
    public void Donor_OnTheDiskOfAGuestThatPagesIn_GoesInSmallSteps(string disk, bool isPaced)
    {
        var donor = new ModelVm("donor", 1000, 800, needs: 200) { Disks = [disk] };
        var bystander = new ModelVm("bystander", 300, 300, needs: 600) { Disks = ["sda"] };
        bystander.Settings = bystander.Settings with { Min = MiB(300) };
        var host = new ModelHost(1500, donor, bystander, _starved);

        Assert.True(host.RunUntil(() => _starved.Size >= 800, 300));

        var largestStep = donor.Sent.Zip(donor.Sent.Skip(1), (before, after) => 1 - (after / before)).Max();
        Assert.Equal(isPaced, largestStep < 0.03);
    }

    /// <summary>Gives a guest 650 MiB of idle anonymous memory, which it frees slowly when a shrink needs it.</summary>
    private sealed class Server
    {
        private const double Kernel = 50, Least = 100, Burst = 64;

        private readonly double _swap;
        private double _size = 650;

        public Server(ModelVm vm, double swap)
        {
            _swap = swap;
            vm.Settings = vm.Settings with { Min = MiB(250) };
            vm.AlterReport = report =>
            {
                var coming = report.Size - (vm.Decision.Terms?.Shrink ?? MiB(0));
                _size -= Math.Clamp(Pinned + Burst - coming.MiB, 0, Math.Min(MiBPerReport, _size - Least));
                return report with
                {
                    Overhead = MiB(Kernel),
                    Floor = MiB(Floor),
                    Net = new SafetyNet { SwapFree = MiB(swap), Anonymous = MiB(_size) },
                    Elastic = new(report.Size, MiB(_size - Least), MiB(0), 0),
                };
            };
        }

        public double MiBPerReport { get; init; } = 30;

        public double Pinned => Kernel + _size;

        public double Floor => Kernel + Math.Max(0, _size + Burst - _swap);
    }
}
