using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>
/// Reduces a curve to the few points that keep its shape, cliffs included, so that reports stay small.
/// </summary>
internal static class CurveThinning
{
    public const int MostPoints = 64;

    private const double FirstTolerance = 0.03;

    /// <summary>A difference in misses a second that matters at no price.</summary>
    private const double Negligible = 0.01;

    /// <param name="points">In order. Sizes may repeat, and rounding may have let a rate rise.</param>
    public static MissCurve Thin(IEnumerable<CurvePoint> points)
    {
        var kept = StrictlyOrdered(points);
        for (var tolerance = FirstTolerance; ; tolerance *= 2)
        {
            kept = Thin(kept, tolerance);
            if (kept.Count <= MostPoints)
            {
                return new MissCurve(kept);
            }
        }
    }

    private static List<CurvePoint> StrictlyOrdered(IEnumerable<CurvePoint> points)
    {
        var ordered = new List<CurvePoint>();
        foreach (var point in points)
        {
            ordered.Add(ordered.Count == 0
                ? point
                : new CurvePoint(
                    ByteSize.Max(point.Size, ordered[^1].Size + new ByteSize(1)),
                    Math.Min(point.MissesPerSecond, ordered[^1].MissesPerSecond)));
        }

        return ordered;
    }

    /// <summary>
    /// One pass: a line from the last kept point runs on while some slope still fits all that it passes.
    /// </summary>
    private static List<CurvePoint> Thin(List<CurvePoint> points, double tolerance)
    {
        List<CurvePoint> kept = [points[0]];
        var (steepest, flattest) = (double.NegativeInfinity, double.PositiveInfinity);
        for (var index = 1; index < points.Count; index++)
        {
            var point = points[index];
            var slope = Slope(kept[^1], point, 0);
            if (slope < steepest || slope > flattest)
            {
                kept.Add(points[index - 1]);
                (steepest, flattest) = (double.NegativeInfinity, double.PositiveInfinity);
            }

            var slack = (point.MissesPerSecond * tolerance) + Negligible;
            steepest = Math.Max(steepest, Slope(kept[^1], point, -slack));
            flattest = Math.Min(flattest, Slope(kept[^1], point, slack));
        }

        if (points.Count > 1)
        {
            kept.Add(points[^1]);
        }

        return kept;
    }

    private static double Slope(CurvePoint from, CurvePoint to, double shift) =>
        (to.MissesPerSecond + shift - from.MissesPerSecond) / (to.Size - from.Size).Bytes;
}
