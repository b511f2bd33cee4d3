using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;

namespace Balancer.Planning.Plans;

/// <summary>How far a donor may be taken at once. Every step is a share of its size.</summary>
internal static class ShrinkPace
{
    /// <summary>How far the target runs ahead of the balloon over the flat part of a fresh, confident curve.</summary>
    private const double Stride = 0.5;

    /// <summary>A watched step over memory that looks idle.</summary>
    private const double Step = 0.1;

    /// <summary>A watched step into the margin above the knee, or below it.</summary>
    private const double StepNearKnee = 0.04;

    /// <summary>The lowest target that may be set now.</summary>
    /// <param name="isAwaited">Whether a VM or the pool is waiting for the memory.</param>
    public static ByteSize LowestTarget(VmStanding vm, GuestFigures figures, Outlook outlook, bool isAwaited)
    {
        var balloon = vm.Balloon;
        var size = balloon.Actual.AtMost(balloon.Target);

        // Its knee may lie far above, past a stretch in which memory buys it nothing.
        var idleAbove = figures.WithMargin(
            outlook.Known.SmallestSizeWithin(GuestFigures.NegligibleSlowdown, size).AtLeast(figures.Floor));

        // Memory that was granted and not yet taken, or that holds nothing, needs no curve to vouch for it.
        var lowest = balloon.Actual.AtMost(figures.WithMargin(figures.InUse).AtLeast(balloon.Actual * (1 - Stride)));
        if (isAwaited && figures.HasFreshCurve && figures.IsConfident)
        {
            lowest = lowest.AtMost(idleAbove.AtLeast(balloon.Actual * (1 - Stride)));
        }

        if (vm.IsSettled && !balloon.IsShrinking)
        {
            var overIdle = idleAbove.AtLeast(size * (1 - Step));
            lowest = lowest.AtMost(overIdle).AtMost(size * (1 - StepNearKnee));
        }

        return lowest;
    }
}
