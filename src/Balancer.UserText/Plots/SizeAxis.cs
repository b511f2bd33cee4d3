namespace Balancer.UserText.Plots;

internal static class SizeAxis
{
    /// <summary>Round sizes at even steps from 0, the last at or beyond the largest size.</summary>
    public static long[] Ticks(long largest, int mostSteps)
    {
        var step = RoundSteps().First(step => step * mostSteps >= largest);
        var steps = (int)Math.Max(1, (largest + step - 1) / step);
        return [.. Enumerable.Range(0, steps + 1).Select(index => index * step)];
    }

    private static IEnumerable<long> RoundSteps()
    {
        for (var power = 1L; ; power *= 10)
        {
            yield return power;
            yield return 2 * power;
            yield return 5 * power;
        }
    }
}
