using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>All the checks that need a memory of earlier rounds.</summary>
internal sealed class Checkers
{
    private readonly NetBook _nets;
    private readonly OutcomeChecker _outcomes;
    private readonly OscillationChecker _oscillation;
    private readonly ShrinkChecker _shrinks;
    private readonly ReservationChecker _reservations;

    /// <param name="isSound">Whether a VM is free of faults.</param>
    public Checkers(ModelHost host, Func<ModelVm, bool> isSound)
    {
        _nets = new NetBook(host);
        _outcomes = new OutcomeChecker(host, isSound, _nets);
        _oscillation = new OscillationChecker(host);
        _shrinks = new ShrinkChecker(host, isSound, _nets);
        _reservations = new ReservationChecker(host, isSound);
    }

    public void NoteDisturbance() => _oscillation.NoteDisturbance();

    /// <summary>For after each round.</summary>
    public void Check()
    {
        _nets.Update();
        _shrinks.Check();
        _reservations.Check();
        _outcomes.Check();
        _oscillation.Check();
    }
}
