using Balancer.Core.Observations;
using Balancer.Planning.Control;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Faults;

/// <summary>Each scene passes the checkers with the real controller, and fails them without a safeguard.</summary>
public class SafeguardTests
{
    [Fact]
    public void Without_WaitingForTheRelease_AGrantOverdraws() =>
        Breaks(Promise.NoGrantOverdraws, Sabotage.TargetsPassForReadings, scene => scene.Idle.ShrinkSpeed = 5);

    [Fact]
    public void Without_CountingTargetsThatMayStillLand_AGrantOverdraws() =>
        Breaks(Promise.NoGrantOverdraws, Sabotage.SendsPassForAnswers, scene =>
        {
            scene.Starved.SendDelay = TimeSpan.FromSeconds(1);
            scene.Idle.Guest.WorkingSet = 1000;
            scene.Run(30);
            scene.Starved.SendDelay = TimeSpan.FromSeconds(60);
            scene.SetPool(1700);
        });

    [Fact]
    public void Without_CautionAboutUnseenVms_AGrantOverdraws() =>
        Breaks(Promise.NoGrantOverdraws, Sabotage.UnseenVmsAreLeftOut, scene => scene.Idle.AnswersQueries = false);

    [Fact]
    public void Without_CountingHungVms_AGrantOverdraws() =>
        Breaks(Promise.NoGrantOverdraws, Sabotage.HungVmsAreLeftOut, scene =>
        {
            scene.Run(1);
            scene.Idle.AnswersQueries = false;
        });

    [Fact]
    public void Without_TakingOverAfterACrash_AGrantOverdraws() =>
        Breaks(Promise.NoGrantOverdraws, Sabotage.NoTakeOver, scene =>
        {
            (scene.Starved.GrowSpeed, scene.Faulty) = (0, scene.Starved);
            scene.Run(7);
            scene.Idle.Guest.WorkingSet = 1000;
            scene.Starved.Settings = new VmSettings { Max = MiB(400) };
            scene.Host.Restart();
        });

    [Fact]
    public void Without_FollowingThePoolDown_AnOverdraftStays() =>
        Breaks(Promise.OverdraftIsWorkedOff, Sabotage.PoolNeverShrinks, scene =>
        {
            scene.Run(60);
            scene.SetPool(900);
        });

    [Fact]
    public void Without_Floors_ATargetGoesBelowOne() =>
        Breaks(Promise.NoTargetBelowFloor, Sabotage.FloorsAreZero, scene => scene.Idle.Guest.Floor = 500);

    [Fact]
    public void Without_Minimums_ATargetGoesBelowOne() =>
        Breaks(Promise.NoTargetBelowFloor, Sabotage.MinimumsAreZero, scene =>
            scene.Idle.Settings = new VmSettings { Min = MiB(500) });

    [Fact]
    public void Without_TheSlowdownLimit_AVmSuffersUnderItsFairShare() =>
        Breaks(Promise.FairShare, Sabotage.SlowdownIsUnlimited, scene => scene.Idle.Guest.WorkingSet = 780);

    [Fact]
    public void Without_PlanningAroundAHungVm_AnotherSuffers() =>
        Breaks(Promise.FairShare, Sabotage.OneHungVmHoldsUpAll, scene =>
        {
            var hung = new ModelVm("hung", 1000, 300, needs: 200);
            scene.Host.Vms.Add(hung);
            scene.SetPool(1500);
            (scene.Idle.Guest.WorkingSet, scene.Starved.Guest.WorkingSet) = (750, 100);
            scene.Run(60);
            hung.AnswersQueries = false;
            scene.Run(10);
            (scene.Idle.Guest.WorkingSet, scene.Starved.Guest.WorkingSet) = (100, 750);
        });

    [Fact]
    public void Without_GivingUpTheReserveWhenAllFit_AVmIsSqueezed() =>
        Breaks(Promise.NoContentionNoSqueeze, Sabotage.ReserveIsAlwaysKept, scene => scene.SetPool(2000));

    [Fact]
    public void Without_ReportsGoingStale_ASilentVmIsShrunk() =>
        Breaks(Promise.UnknownIsNotShrunk, Sabotage.ReportsNeverAge, scene =>
        {
            scene.Run(0.2);
            (scene.Idle.HasAgent, scene.Idle.ShrinkSpeed, scene.Faulty) = (false, 20, scene.Idle);
            scene.Run(30);
            scene.SetPool(900);
        });

    [Fact]
    public void Without_RefusingJunk_AnUnknownVmIsShrunk() =>
        Breaks(Promise.UnknownIsNotShrunk, Sabotage.JunkPassesForIdleness, scene =>
        {
            (scene.Idle.HasAgent, scene.Idle.HasStatistics) = (false, true);
            scene.Idle.AlterStatistics = statistics => statistics with { Available = new(-1) };
        });

    [Fact]
    public void Without_Reasons_AMoveIsUnexplained() =>
        Breaks(Promise.EveryMoveHasAReason, Sabotage.ReasonsAreDropped, _ => { });

    [Fact]
    public void Without_SendingAgain_OneLostCallCutsAVmOffForGood() =>
        Breaks(Promise.FaultStatesEnd, Sabotage.NothingIsSentAgain, scene =>
        {
            scene.Starved.Guest.WorkingSet = 200;
            scene.Starved.LosesSends = true;
            scene.Run(10);
            scene.Starved.LosesSends = false;
        });

    [Fact]
    public void Without_ClosingTheAccountsOfGoneVms_TheyDrift() =>
        Breaks(Promise.NoDrift, Sabotage.GoneVmsStayOnTheBooks, scene =>
        {
            scene.Run(10);
            scene.Host.Vms.Remove(scene.Idle);
        });

    [Fact]
    public void Without_BackingOffAfterHarm_ABalloonOscillates() =>
        Breaks(Promise.NoOscillation, Sabotage.HarmIsForgotten, scene =>
        {
            (scene.Idle.Guest.WorkingSet, scene.Idle.Guest.ClaimedWorkingSet) = (450, 50);
            scene.Faulty = scene.Idle;
        });

    [Fact]
    public void Without_Nets_AGuestWithNoSwapLends() =>
        Breaks(Promise.NoLoanWithoutANet, Sabotage.EveryVmConsents, scene => scene.Idle.Guest.SwapFree = 0);

    [Fact]
    public void Without_FollowingANet_ALoanOutlivesIt() =>
        Breaks(Promise.NetIsRestored, Sabotage.NetsNeverChange, scene =>
        {
            scene.Run(60);
            scene.Idle.Guest.SwapFree = 0;
        });

    [Fact]
    public void Without_ComparingTheGuestsSizeWithTheHypervisors_ATargetGoesBelowTheFloor() =>
        Breaks(Promise.NoTargetBelowFloor, Sabotage.GuestsHaveAllTheirMemory, scene =>
        {
            var guest = new ModelGuest(1000, 50) { Overhead = 520, Offline = 500, Floor = 700 };
            scene.Host.Vms[0] = new ModelVm("partial", 1000, 800, guest);
        });

    [Fact]
    public void Without_Waypoints_AShrinkRunsFarAhead() =>
        Breaks(Promise.NoShrinkRunsUnwatched, Sabotage.ShrinksGoInOneStep, scene => scene.Idle.ShrinkSpeed = 20);

    [Fact]
    public void Without_CallingItOff_AShrinkGoesOnThroughAPause() =>
        Breaks(Promise.NoShrinkRunsUnwatched, Sabotage.NothingIsCalledOff, scene =>
        {
            scene.Idle.ShrinkSpeed = 20;
            scene.Run(5);
            scene.Host.Pool = scene.Host.Pool with { Observe = true };
        });

    [Fact]
    public void Without_RememberingWhereABalloonStops_ItIsPressedAgainAndAgain() =>
        Breaks(Promise.StoppedBalloonIsLeftAlone, Sabotage.StopsAreForgotten, scene =>
            (scene.Idle.StopsAt, scene.Faulty) = (700, scene.Idle));

    [Fact]
    public void Without_FreeingAllOfIt_AReservationIsGrantedTooSoon() =>
        Breaks(Promise.ReservationIsFree, Sabotage.ReservationsAreHalved, scene =>
        {
            (scene.Idle.ShrinkSpeed, scene.Starved.Guest.WorkingSet) = (20, 200);
            scene.Reserve(300);
        });

    [Fact]
    public void Without_ExcusingItsOwnStall_AReservationFailsAsItAdvances() =>
        Breaks(Promise.AdvancingReservationLasts, Sabotage.OwnStallIsBlamedOnTheVms, scene =>
        {
            (scene.Idle.ShrinkSpeed, scene.Starved.Guest.WorkingSet) = (10, 200);
            scene.Reserve(400);
            scene.Run(20);
            scene.Host.RunUnattended(20);
        });

    private static void Breaks(Promise promise, Func<Controller> sabotaged, Action<Scene> script)
    {
        Play(() => new PoolController().Step, script);

        var broken = Assert.Throws<BrokenPromiseException>(() => Play(sabotaged, script));
        Assert.Equal(promise, broken.Promise);
    }

    private static void Play(Func<Controller> controller, Action<Scene> script)
    {
        var scene = new Scene(controller);
        script(scene);
        scene.Run(360);
    }
}
