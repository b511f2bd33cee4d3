using Balancer.Core.Sizes;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// A policy to compare vmbal with. It does no I/O and reads no clock, so it drives simulated and real guests alike.
/// </summary>
internal interface IBaseline
{
    /// <summary>The time from the last decision to the next.</summary>
    TimeSpan Period { get; }

    /// <summary>Whether it needs <see cref="GuestReading.Inside"/>, which costs a real guest some time.</summary>
    bool LooksInside { get; }

    /// <returns>The size that it wants for each guest, or null to leave the last wish standing.</returns>
    ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests);
}
