using Balancer.Core.Sizes;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>Sizes that are known beforehand: those of the fixed split, or of the clairvoyant.</summary>
/// <param name="splits">One for each second. The last holds from then on.</param>
internal sealed class Timetable(IReadOnlyList<ByteSize[]> splits) : IBaseline
{
    public TimeSpan Period => TimeSpan.FromMilliseconds(100);

    public bool LooksInside => false;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests) =>
        [.. splits[Math.Min((int)now.TotalSeconds, splits.Count - 1)].Select(size => (ByteSize?)size)];
}
