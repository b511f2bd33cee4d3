using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Forecasts;
using Balancer.Planning.Guard;
using Balancer.Planning.Reservations;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Sizes are in GiB. Each round is checked: what is granted must be free on the hypervisor's side.</summary>
public class ReservationTests
{
    [Fact]
    public void AClientHangs_BalancingGoesOnAndTheReservationEndsOnTime()
    {
        var (starved, donor) = (Vm("starved", full: 8, holds: 2, needs: 5), Vm("donor", full: 12, holds: 10, needs: 2));
        var host = new ModelHost(12 * GiB, starved, donor);
        Reserve(host, "r", 2, seconds: 30);

        Run(host, 29.8);
        Assert.Equal(ReservationStage.Granted, StageOf(host, "r"));
        Assert.True(starved.Size >= 5 * GiB);

        Run(host, 0.6);
        Assert.Equal(ReservationStage.Expired, StageOf(host, "r"));
        Assert.True(host.RunUntil(() => host.Exposure > 11 * GiB, 10));
    }

    [Fact]
    public void LargeStart_FromASlowDonor_ShowsProgressAndSucceeds()
    {
        var (host, _) = SlowDonor();
        Reserve(host, "r", 16);

        Run(host, 40);
        Assert.InRange(host.Round.Reservations["r"].Freed.GiB, 7, 9);
        Assert.Equal(ReservationStage.Pending, StageOf(host, "r"));
        Assert.Empty(host.Round.Warnings);
        Assert.Contains("to make room for a reservation", host.Round.Vms[0].Reason);

        Run(host, 45);
        Assert.Equal(ReservationStage.Granted, StageOf(host, "r"));
    }

    [Fact]
    public void LargeStart_TheDonorStops_FailsWithinFifteenSecondsNamesItAndUndoesTheSqueeze()
    {
        var (host, donor) = SlowDonor();
        Reserve(host, "r", 16);
        Run(host, 20);

        donor.ShrinkSpeed = 0;

        Assert.True(host.RunUntil(() => StageOf(host, "r") == ReservationStage.Failed, 15));
        Assert.Equal(["donor"], host.Round.Reservations["r"].Holders);
        Assert.Contains("donor holds", host.Round.Reservations["r"].Reason);
        Assert.True(host.RunUntil(() => donor.Size == 56 * GiB, 5));
    }

    [Fact]
    public void BeyondTheMinimums_FailsAtOnceAndShrinksNobody()
    {
        var (host, donor) = SlowDonor();
        Reserve(host, "r", 43);

        host.Step();

        var expected = "At most 42 GiB of 43 GiB can be freed: donor holds 56 GiB and has a minimum of 14 GiB.";
        Assert.Equal(expected, host.Round.Reservations["r"].Reason);
        Assert.Empty(donor.Sent);
    }

    [Fact]
    public void BesideABootingVm_LeavesItAloneAndSaysSo()
    {
        var booting = Vm("booting", full: 8, holds: 8, needs: 1);
        booting.Reboot(TimeSpan.Zero);
        var host = new ModelHost(8 * GiB, booting);
        Reserve(host, "r", 2);

        Run(host, 5);

        Assert.Contains("booting holds 8 GiB and is in its boot hold", host.Round.Reservations["r"].Reason);
        Assert.Empty(booting.Sent);
    }

    [Theory]
    [InlineData(null, "Failed")]
    [InlineData("unseen", "Granted")]
    public void BesideAVmOfUnknownSize_IsGrantedOnlyIfItIsForThatVm(string? vm, string stage)
    {
        var unseen = Vm("unseen", full: 8, holds: 8, needs: 1);
        unseen.AnswersQueries = false;
        var host = new ModelHost(64 * GiB, unseen);
        Reserve(host, "r", 8, vm: vm);

        host.Run(15);

        Assert.Equal(stage, $"{StageOf(host, "r")}");
    }

    [Fact]
    public void BeforeTheVmsAreListed_NothingIsGranted()
    {
        var host = new ModelHost(64 * GiB);
        host.Pool = host.Pool with { IsListed = false };
        Reserve(host, "r", 8);

        host.Run(5);

        Assert.Equal(ReservationStage.Pending, StageOf(host, "r"));
    }

    [Fact]
    public void TwoAtOnce_AreServedInOrderAndNeverShareMemory()
    {
        var host = new ModelHost(16 * GiB, Vm("donor", full: 16, holds: 16, needs: 2));
        Reserve(host, "first", 8);
        Reserve(host, "second", 8);
        Reserve(host, "third", 2);

        Run(host, 30);

        Assert.Equal(ReservationStage.Granted, StageOf(host, "first"));
        Assert.Contains("other reservations take 8 GiB", host.Round.Reservations["second"].Reason);
        Assert.Equal(ReservationStage.Granted, StageOf(host, "third"));
    }

    [Fact]
    public void HandOver_TheVmStartsInTheReservedMemory_WithNoOverdraftAndNoSecondSqueeze()
    {
        var donor = Vm("donor", full: 16, holds: 16, needs: 2);
        var host = new ModelHost(16 * GiB, donor);
        Reserve(host, "r", 6, vm: "new");
        Run(host, 10);
        var before = donor.Size;

        var newcomer = Vm("new", full: 6, holds: 6, needs: 4);
        newcomer.Reboot(host.Now);
        host.Vms.Add(newcomer);

        Assert.False(host.RunUntil(() => host.Exposure > 16 * GiB || donor.Size < before, 30));
        Assert.Equal(ReservationStage.HandedOver, StageOf(host, "r"));
        Assert.Equal(ByteSize.Zero, host.Round.Reserved);
    }

    [Fact]
    public void HandOver_NamedAndStartedBetweenTwoRounds_IsNotCountedTwice()
    {
        var controller = new PoolController();
        var request = new ReservationRequest("r", MiB(512), TimeSpan.FromMinutes(5));
        controller.Step(TimeSpan.Zero, new PoolSettings(MiB(512)) { Reservations = [request] }, []);

        var round = controller.Step(
            TimeSpan.FromSeconds(0.5),
            new PoolSettings(MiB(512)) { Reservations = [request with { Vm = "new" }] },
            [new VmObservation("new") { Actual = new(MiB(512), TimeSpan.FromSeconds(0.4)) }]);

        Assert.Equal((ReservationStage.HandedOver, ByteSize.Zero), (round.Reservations["r"].Stage, round.Overdraft));
    }

    [Fact]
    public void AfterACrash_AGrantedOneIsHeldFromTheFirstRound()
    {
        var host = new ModelHost(16 * GiB, Vm("hungry", full: 16, holds: 10, needs: 14));
        var request = new ReservationRequest("r", ByteSize.FromGiB(6), TimeSpan.FromMinutes(5)) { WasGranted = true };
        host.Pool = host.Pool with { Reservations = [request] };

        Assert.False(host.RunUntil(() => host.Exposure > 10 * GiB, 60));
        Assert.Equal(ReservationStage.Granted, StageOf(host, "r"));
    }

    [Theory]
    [InlineData(4, "idle")]
    [InlineData(14, "busy idle")]
    public void Admission_NamesThePayersThatTheReservationThenHas(double size, string payers)
    {
        var (busy, idle) = (Vm("busy", full: 12, holds: 12, needs: 11), Vm("idle", full: 12, holds: 12, needs: 2));
        var host = new ModelHost(24 * GiB, busy, idle);
        host.Run(5);
        var forecast = new Admission(host.Round, host.Pool.MaxSlowdown).PayersFor(ByteSize.FromGiB(size));

        Reserve(host, "r", size);
        Run(host, 120);

        var large = forecast.Where(payer => payer.Gives.GiB > 1).ToList();
        Assert.Equal(payers, string.Join(' ', large.Select(payer => payer.Name)));
        foreach (var payer in large)
        {
            Assert.Equal(payer.Keeps.GiB, host.Vms.Single(vm => vm.Name == payer.Name).Size / GiB, tolerance: 0.5);
        }
    }

    [Fact]
    public void Admission_FreeableGrowsWithTheSlowdown_AndCostsNothingWhileOnlyIdleMemoryGoes()
    {
        var host = new ModelHost(25 * GiB, Vm("busy", 12, 12, needs: 11), Vm("idle", 12, 12, needs: 2));
        host.Run(5);
        var admission = new Admission(host.Round, host.Pool.MaxSlowdown);

        Assert.Equal((1, 19), (admission.Free.GiB, admission.Most.GiB));
        Assert.Equal(11, admission.FreeableWithin(0).GiB, 0.1);
        Assert.InRange(admission.FreeableWithin(0.5).GiB, 11.1, 19);
        Assert.Equal(0, Admission.CostOf(admission.PayersFor(ByteSize.FromGiB(8))));
        Assert.True(Admission.CostOf(admission.PayersFor(ByteSize.FromGiB(16))) > 0.1);
    }

    [Fact]
    public void OptOut_TheVmIsLeftAloneButStillCounts()
    {
        var (loner, starved) = (Vm("loner", full: 8, holds: 6, needs: 1), Vm("starved", full: 8, holds: 2, needs: 7));
        loner.Settings = loner.Settings with { OptsOut = true };
        var host = new ModelHost(10 * GiB, loner, starved);

        host.Run(60);

        Assert.Empty(loner.Sent);
        Assert.Equal(VmState.OptedOut, loner.Decision.State);
        Assert.Equal(4 * GiB, starved.Size);
    }

    private static ModelVm Vm(string name, double full, double holds, double needs) =>
        new(name, full * GiB, holds * GiB, needs * GiB);

    private static (ModelHost Host, ModelVm Donor) SlowDonor()
    {
        var donor = Vm("donor", full: 56, holds: 56, needs: 18);
        donor.ShrinkSpeed = 200;
        var host = new ModelHost(56 * GiB, donor);
        host.Run(5);
        return (host, donor);
    }

    private static void Reserve(ModelHost host, string id, double size, double seconds = 300, string? vm = null)
    {
        var request = new ReservationRequest(id, ByteSize.FromGiB(size), TimeSpan.FromSeconds(seconds)) { Vm = vm };
        host.Pool = host.Pool with { Reservations = [.. host.Pool.Reservations, request] };
    }

    private static ReservationStage StageOf(ModelHost host, string id) => host.Round.Reservations[id].Stage;

    private static void Run(ModelHost host, double seconds)
    {
        var isOverdrawn = host.RunUntil(() => MiB(host.Exposure + Granted()) > host.Pool.Size, seconds);
        Assert.False(isOverdrawn, $"At {host.Now}, VMs hold {host.Exposure} MiB beside {Granted()} MiB granted.");

        double Granted() => host.Round.Reservations.Values
            .Where(verdict => verdict.Stage == ReservationStage.Granted)
            .Sum(verdict => verdict.Freed.MiB);
    }
}
