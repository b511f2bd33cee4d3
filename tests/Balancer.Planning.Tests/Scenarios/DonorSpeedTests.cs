using Balancer.Planning.Control;
using Balancer.Planning.Forecasts;
using Balancer.Planning.Reservations;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Three idle donors with no net, at 10, 500 and 500 MiB/s.</summary>
public class DonorSpeedTests
{
    private const double JointSeconds = 8 * GiB / 1010;

    private readonly ModelHost _host = new(96 * GiB, Donor("slow", 10), Donor("quick", 500), Donor("swift", 500));

    private ReservationStage Stage => _host.Round.Reservations["r"].Stage;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Reservation_TakesWhatTheirJointSpeedAllows_AndFairSharesComeBackAfterwards(bool hasAgents)
    {
        _host.Vms.ForEach(vm => vm.HasAgent = hasAgents);
        _host.Run(15);

        Reserve(new("r", MiB(8 * GiB), TimeSpan.FromSeconds(90)));

        Assert.True(_host.RunUntil(() => Stage == ReservationStage.Granted, 1.3 * JointSeconds));
        Reserve(new("longer", MiB(8 * GiB), TimeSpan.FromDays(1)) { WasGranted = true });
        Assert.True(_host.RunUntil(() => _host.Vms.TrueForAll(vm => vm.Size > 29.1 * GiB), 400));
    }

    [Fact]
    public void ShortVm_IsServedByTheQuickOnes_WithinTheirNets()
    {
        var hungry = new ModelVm("hungry", 32 * GiB, 8 * GiB, needs: 20 * GiB);
        _host.Vms.ForEach(vm => vm.Guest.SwapFree = 32 * GiB);
        _host.Vms.Add(hungry);
        _host.Pool = new PoolSettings(MiB(104 * GiB));

        Assert.True(_host.RunUntil(() => hungry.Size >= 20 * GiB, 25));
    }

    [Fact]
    public void Hold_CountsFromTheGrant()
    {
        _host.Run(5);
        Reserve(new("r", MiB(8 * GiB), TimeSpan.FromDays(1)) { Hold = TimeSpan.FromSeconds(5) });

        Assert.True(_host.RunUntil(() => Stage == ReservationStage.Granted, 30));
        Assert.False(_host.RunUntil(() => Stage != ReservationStage.Granted, 4.7));
        Assert.True(_host.RunUntil(() => Stage == ReservationStage.Expired, 0.5));
    }

    [Theory]
    [InlineData("the service is stopped")]
    [InlineData("the pool falls")]
    [InlineData("a donor goes quiet")]
    public void Reservation_ThatAdvances_DoesNotFail(string mishap)
    {
        _host.Run(5);
        Reserve(new("r", MiB(50 * GiB), TimeSpan.FromDays(1)));
        _host.Run(10);

        var quick = _host.Vms[1];
        switch (mishap)
        {
            case "the service is stopped":
                _host.JumpClock(TimeSpan.FromSeconds(20));
                _host.Vms.ForEach(vm => vm.AnswersQueries = false);
                _host.Step();
                Assert.DoesNotContain(_host.Round.Warnings, warning => warning.Contains("does not answer"));
                break;
            case "the pool falls":
                _host.Pool = _host.Pool with { Size = MiB(80 * GiB) };
                break;
            default:
                quick.AnswersQueries = false;
                _host.Run(8);
                break;
        }

        _host.Vms.ForEach(vm => vm.AnswersQueries = true);
        Assert.True(_host.RunUntil(() => Stage != ReservationStage.Pending, 3600));
        Assert.Equal(ReservationStage.Granted, Stage);
    }

    [Fact]
    public void Admission_EstimatesTheWait_AndNamesWhoIsLeftWithNoNet()
    {
        _host.Vms[2].Guest.SwapFree = 32 * GiB;
        _host.Run(5);
        Assert.False(new Admission(_host.Round, 0.05).WaitFor(MiB(8 * GiB))!.Value.IsMeasured);
        _host.Pool = new PoolSettings(MiB(84 * GiB));
        _host.Vms[2].Guest.SwapFree = 0;
        _host.Run(20);
        _host.Pool = new PoolSettings(MiB(96 * GiB));
        _host.Vms[2].Guest.SwapFree = 32 * GiB;
        _host.Run(20);

        var admission = new Admission(_host.Round, 0.05);

        var wait = admission.WaitFor(MiB(8 * GiB))!.Value;
        Assert.True(wait.IsMeasured);
        Assert.Equal(JointSeconds, wait.Time.TotalSeconds, tolerance: 1);
        var exposed = admission.PayersFor(MiB(8 * GiB)).Where(payer => payer.IsLeftWithNoNet);
        Assert.Equal(["quick", "slow"], exposed.Select(payer => payer.Name).Order());
    }

    private static ModelVm Donor(string name, double speed)
    {
        var vm = new ModelVm(name, 32 * GiB, 32 * GiB, needs: 2 * GiB)
        {
            ShrinkSpeed = speed,
            HasStatistics = true,
            ShowsBoot = true,
        };
        (vm.Guest.SwapFree, vm.Guest.Cold) = (0, 0);
        return vm;
    }

    private void Reserve(ReservationRequest request)
    {
        _host.Pool = _host.Pool with { Reservations = [request] };
        _host.Step();
    }
}
