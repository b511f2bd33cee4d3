using Balancer.Core.Reports;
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
}
