using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>The balloon policy of oVirt's Memory Overcommitment Manager, with the timing it has under vdsm.</summary>
/// <param name="host">All the host's memory, of which it wants a fifth free.</param>
internal sealed class Mom(ByteSize host, IReadOnlyList<VmLimits> limits) : IBaseline
{
    private const int SamplesAveraged = 10;
    private const double PressureBelow = 0.20;
    private const double CriticalBelow = 0.05;
    private const double Step = 0.05;
    private const double SmallestChange = 0.0025;

    private readonly Queue<IReadOnlyList<GuestReading>> _samples = new();

    public TimeSpan Period => TimeSpan.FromSeconds(15);

    public bool LooksInside => true;

    /// <summary>
    /// A full pool leaves this host 15% free. With 20% or more, the policy would never shrink a guest.
    /// </summary>
    public static ByteSize HostFor(ByteSize pool) => pool / 0.85;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        _samples.Enqueue(guests);
        if (_samples.Count > SamplesAveraged)
        {
            _samples.Dequeue();
        }

        var hostFree = _samples.Average(sample => 1 - (sample.Total(guest => guest.Size) / host));
        return [.. guests.Select((guest, vm) => TargetOf(vm, guest.Size, hostFree))];
    }

    private ByteSize? TargetOf(int vm, ByteSize size, double hostFree)
    {
        if (size < limits[vm].Min)
        {
            return limits[vm].Min;
        }

        var used = _samples.Total(sample => sample[vm].Size - sample[vm].Inside.Free) / _samples.Count;
        var guestFree = hostFree <= CriticalBelow ? hostFree - CriticalBelow : hostFree;
        var floor = (used + (size * guestFree)).AtLeast(limits[vm].Min);
        var target = hostFree < PressureBelow
            ? (size * (1 - Step)).AtLeast(floor).AtMost(size)
            : (size * (1 + Step)).AtLeast(floor).AtMost(limits[vm].Max);
        return target.DistanceTo(size) > size * SmallestChange ? target : null;
    }
}
