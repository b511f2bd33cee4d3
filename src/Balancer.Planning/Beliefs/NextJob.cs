using Balancer.Core.Sizes;
using Balancer.Planning.Guard;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// Gets a VM ready for a job that its last days say is due: first the memory, and then what was in it.
/// </summary>
internal sealed class NextJob
{
    private ByteSize _warmedAt;

    public DailyNeed Days { get; } = new();

    /// <summary>What the job needs, from when it is time to ask for that until it begins. Otherwise zero.</summary>
    public ByteSize Need { get; private set; }

    /// <summary>True for one round, each time that memory for the job has arrived.</summary>
    public bool IsTimeToWarmUp { get; private set; }

    /// <param name="days">The wall clock, in days.</param>
    /// <param name="donorSpeed">What the slowest donor gives in a second.</param>
    public void Observe(double days, TimeSpan day, VmStanding vm, ByteSize donorSpeed)
    {
        // A refill gets cheaper once it has been warmed up, which must not call off what was begun.
        var likely = Days.Expected(days + DaysToPrepare(vm.Limits.Max));
        Need = likely == ByteSize.Zero || likely == Need ? likely : Days.Expected(days + DaysToPrepare(likely));

        var hasArrived = !vm.Balloon.IsGrowing && vm.Figures is { FromAgent: true, IsFull: false } figures
            && figures.Size > _warmedAt + SizeArithmetic.Grain && figures.InUse < Need;
        IsTimeToWarmUp = Need > ByteSize.Zero && hasArrived;
        _warmedAt = Need == ByteSize.Zero ? ByteSize.Zero : IsTimeToWarmUp ? vm.Figures!.Size : _warmedAt;

        double DaysToPrepare(ByteSize size) =>
            ((size / donorSpeed) + (size.Pages * vm.SecondsPerPage)) / day.TotalSeconds;
    }
}
