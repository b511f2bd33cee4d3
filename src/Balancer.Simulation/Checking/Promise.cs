namespace Balancer.Simulation.Checking;

/// <summary>What the checkers hold the controller to.</summary>
internal enum Promise
{
    NoGrantOverdraws,
    OverdraftIsWorkedOff,
    NoTargetBelowFloor,
    FairShare,
    NoContentionNoSqueeze,
    UnknownIsNotShrunk,
    EveryMoveHasAReason,
    NoDrift,
    NoOscillation,
    FaultStatesEnd,
    NoLoanWithoutANet,
    NetIsRestored,
    NoShrinkRunsUnwatched,
    StoppedBalloonIsLeftAlone,
    ReservationIsFree,
    AdvancingReservationLasts,
}
