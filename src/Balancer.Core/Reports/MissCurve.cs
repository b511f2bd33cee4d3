using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

internal readonly record struct CurvePoint(ByteSize Size, double MissesPerSecond);

/// <summary>
/// The capacity misses that the measured pace of work would cause with each amount of memory for pages.
/// It is straight between its points and level beyond its ends.
/// </summary>
/// <param name="points">At least one, with rising sizes and miss rates that never rise.</param>
internal sealed class MissCurve(IReadOnlyList<CurvePoint> points)
{
    /// <summary>
    /// The share of references that may miss in a memory that still counts as holding the working set.
    /// </summary>
    public const double TolerableMissRatio = 0.01;

    public IReadOnlyList<CurvePoint> Points => points;

    public double MissesAt(ByteSize size)
    {
        var next = FirstIndexBeyond(size);
        if (next == 0 || next == points.Count)
        {
            return points[Math.Min(next, points.Count - 1)].MissesPerSecond;
        }

        var (left, right) = (points[next - 1], points[next]);
        var progress = (size - left.Size) / (right.Size - left.Size);
        return double.Lerp(left.MissesPerSecond, right.MissesPerSecond, progress);
    }

    /// <summary>The smallest size with at most this many misses, or the end of the curve if there is none.</summary>
    public ByteSize SmallestSizeWith(double missesPerSecond)
    {
        if (points[0].MissesPerSecond <= missesPerSecond)
        {
            return points[0].Size;
        }

        for (var index = 1; index < points.Count; index++)
        {
            var (left, right) = (points[index - 1], points[index]);
            if (right.MissesPerSecond <= missesPerSecond)
            {
                var fall = left.MissesPerSecond - right.MissesPerSecond;
                var progress = (left.MissesPerSecond - missesPerSecond) / fall;
                return left.Size + ((right.Size - left.Size) * progress);
            }
        }

        return points[^1].Size;
    }

    public ByteSize WorkingSet(double referencesPerSecond) =>
        SmallestSizeWith(referencesPerSecond * TolerableMissRatio);

    private int FirstIndexBeyond(ByteSize size)
    {
        var (low, high) = (0, points.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            if (points[middle].Size <= size)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }
}
