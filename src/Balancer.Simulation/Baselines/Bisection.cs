using Balancer.Core.Sizes;

namespace Balancer.Simulation.Baselines;

internal static class Bisection
{
    private const int Halvings = 100;
    private const double HighestLevel = 1e16;

    /// <summary>The sizes at the highest level at which they fit the pool. Each must rise with the level.</summary>
    public static ByteSize?[] Fill(ByteSize pool, int vms, Func<int, double, double> bytesAt)
    {
        var (fits, tooHigh) = (0.0, HighestLevel);
        for (var halving = 0; halving < Halvings; halving++)
        {
            var level = (fits + tooHigh) / 2;
            (fits, tooHigh) = SizesAt(level).Total(size => size) <= pool ? (level, tooHigh) : (fits, level);
        }

        return [.. SizesAt(fits).Select(size => (ByteSize?)size)];

        IEnumerable<ByteSize> SizesAt(double level) =>
            Enumerable.Range(0, vms).Select(vm => new ByteSize((long)bytesAt(vm, level)));
    }
}
