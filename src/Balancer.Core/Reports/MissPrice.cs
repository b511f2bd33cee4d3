namespace Balancer.Core.Reports;

/// <summary>What turns misses into time (MemRx). All figures describe one second of the measured period.</summary>
/// <param name="UsefulShare">The part of that second that no amount of memory would save. Above 0, at most 1.</param>
/// <param name="PaidMissesPerSecond">The capacity misses that took the rest of it.</param>
/// <param name="SecondsPerMiss">What each of those cost, in waiting and in the kernel's paging work.</param>
/// <param name="SecondsPerNewMiss">What a further miss would cost, since read-ahead may not serve it.</param>
internal sealed record MissPrice(
    double UsefulShare,
    double PaidMissesPerSecond,
    double SecondsPerMiss,
    double SecondsPerNewMiss)
{
    /// <summary>How long the measured second's work would take if it caused this many misses.</summary>
    public double SecondsWith(double missesPerSecond)
    {
        var paid = Math.Min(missesPerSecond, PaidMissesPerSecond);
        return UsefulShare + (paid * SecondsPerMiss) + ((missesPerSecond - paid) * SecondsPerNewMiss);
    }
}
