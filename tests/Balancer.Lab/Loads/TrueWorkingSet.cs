using Balancer.Core.Sizes;
using Balancer.Load.Patterns;

namespace Balancer.Lab.Loads;

/// <summary>The smallest LRU memory in which a pattern misses on under 1% of its references.</summary>
internal static class TrueWorkingSet
{
    public const double TolerableMissRatio = 0.01;

    private const int Bisections = 40;

    /// <remarks>
    /// Che's approximation, which is all but exact for thousands of independently drawn pages: LRU holds the pages
    /// that were referred to within some window, and the window decides both the size and the miss ratio.
    /// </remarks>
    public static ByteSize Of(Pattern pattern, ByteSize set)
    {
        if (pattern.Kind == PatternKind.Loop)
        {
            return set;
        }

        var pages = (int)set.Pages;
        var shares = Enumerable.Range(0, pages).Select(rank => pattern.Popularity(rank, pages)).ToArray();

        // In the longer window even the rarest page is absent as seldom as is tolerable.
        var (tooShort, longEnough) = (0.0, -Math.Log(TolerableMissRatio) / shares.Min());
        for (var step = 0; step < Bisections; step++)
        {
            var window = (tooShort + longEnough) / 2;
            var missRatio = shares.Sum(share => share * Math.Exp(-share * window));
            (tooShort, longEnough) = missRatio > TolerableMissRatio ? (window, longEnough) : (tooShort, window);
        }

        return ByteSize.FromPages(shares.Sum(share => 1 - Math.Exp(-share * longEnough)));
    }
}
