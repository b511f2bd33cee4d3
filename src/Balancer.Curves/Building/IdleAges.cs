using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>How much memory has been idle for how long. What is not watched never counts as idle.</summary>
internal static class IdleAges
{
    /// <summary>A kind of page with less of the resident memory than this does not shorten the view.</summary>
    private const double MinorShare = 0.1;

    private static readonly double[] Seconds = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400];

    /// <param name="kinds">The ages of each kind of page, and how much of that kind its sensor covers.</param>
    public static List<IdleMemory> Of(ByteSize resident, params (PageAges? Ages, ByteSize Covered)[] kinds)
    {
        var watched = kinds.Where(kind => kind.Ages?.WatchedSeconds > 0 && kind.Covered > ByteSize.Zero).ToList();
        if (watched.Count == 0)
        {
            return [];
        }

        var major = watched.FindAll(kind => kind.Covered >= resident * MinorShare);
        var reach = Math.Min((major.Count > 0 ? major : watched).Min(kind => kind.Ages!.WatchedSeconds), Seconds[^1]);
        double[] ages = [.. Seconds.Where(age => age + 1 < reach), reach];
        var idle = new ByteSize[ages.Length];
        foreach (var (pages, covered) in watched)
        {
            var touched = pages!.TouchedWithin(ages);
            for (var index = 0; index < ages.Length && ages[index] <= pages.WatchedSeconds; index++)
            {
                idle[index] += ByteSize.Max(covered - touched[index], ByteSize.Zero);
            }
        }

        return [.. ages.Zip(idle, (age, size) => new IdleMemory(TimeSpan.FromSeconds(age), size))];
    }
}
