using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>
/// Compares the memory touched in one stretch of a sleep with that in the last. It finds the change of phase that
/// keeps its pace, which no counter shows.
/// </summary>
internal sealed class FootprintWatch
{
    private const double Tolerance = 0.1;

    /// <summary>In standard deviations. The pages of files are sampled in fours, which doubles theirs.</summary>
    private const double Chance = 6;

    /// <summary>Stretches whose lengths differ by more than this factor cannot be compared.</summary>
    private const double SameLength = 1.5;

    private static readonly double Stretch = GuestMonitor.RestPeriod.TotalSeconds * 0.9;

    private double _since;
    private (double Seconds, ByteSize Touched)? _last;

    /// <summary>Call it at each tracked interval.</summary>
    /// <param name="isNewPhase">Whether tracking has found a change by itself.</param>
    public void Restart(PageAges? ages, bool isNewPhase) =>
        (_since, _last) = (ages?.WatchedSeconds ?? 0, isNewPhase ? null : _last);

    public bool HasChanged(PageAges? ages)
    {
        if (ages is null || ages.WatchedSeconds - _since < Stretch)
        {
            return false;
        }

        var (before, seconds, touched) = (_last, ages.WatchedSeconds - _since, ages.TouchedWithin([Stretch])[0]);
        (_since, _last) = (ages.WatchedSeconds, (seconds, touched));
        if (before is not { } last || Math.Max(seconds / last.Seconds, last.Seconds / seconds) > SameLength)
        {
            return false;
        }

        var larger = ByteSize.Max(touched, last.Touched).Pages;
        var noise = Math.Max(larger * Tolerance, Chance * Math.Sqrt(larger * ages.Stride));
        return Math.Abs((touched - last.Touched).Pages) > noise;
    }
}
