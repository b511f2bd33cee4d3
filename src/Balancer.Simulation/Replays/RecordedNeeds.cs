using Balancer.Core.Sizes;

namespace Balancer.Simulation.Replays;

/// <summary>What one VM needed over time.</summary>
/// <param name="Readings">At least one, in order. Each holds until the next.</param>
internal sealed record RecordedNeeds(string Name, ByteSize Full, IReadOnlyList<NeedReading> Readings)
{
    /// <summary>The last reading holds as long as the others usually do.</summary>
    public DateTimeOffset End
    {
        get
        {
            var gaps = Readings.Skip(1).Zip(Readings, (next, last) => next.At - last.At).Order().ToList();
            return Readings[^1].At + (gaps.Count > 0 ? gaps[gaps.Count / 2] : TimeSpan.FromMinutes(5));
        }
    }
}

internal readonly record struct NeedReading(DateTimeOffset At, ByteSize Need);
