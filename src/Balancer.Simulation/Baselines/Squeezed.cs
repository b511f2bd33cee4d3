using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// XAPI's squeezed: every VM gets the same part of the range from its minimum to its maximum. The host's reserve
/// lies outside the pool.
/// </summary>
internal sealed class Squeezed(ByteSize pool, IReadOnlyList<VmLimits> limits) : IBaseline
{
    private bool _isMoving;

    public TimeSpan Period => TimeSpan.FromSeconds(_isMoving ? 1 : 10);

    public bool LooksInside => false;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        var surplus = pool.Beyond(limits.Total(vm => vm.Min));
        var ranges = limits.Total(vm => vm.Max - vm.Min);
        var part = surplus >= ranges ? 1 : surplus / ranges;
        var moves = guests.Zip(limits, (guest, vm) => (guest.Size, Target: vm.Min + ((vm.Max - vm.Min) * part)))
            .ToList();

        // While any VM has to shrink, none is told to grow.
        var isShrinking = moves.Exists(move => move.Size - move.Target > SizeArithmetic.Grain);
        _isMoving = moves.Exists(move => move.Size.DistanceTo(move.Target) > SizeArithmetic.Grain);
        return [.. moves.Select(move => isShrinking && move.Target > move.Size ? (ByteSize?)null : move.Target)];
    }
}
