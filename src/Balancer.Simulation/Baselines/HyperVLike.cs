using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// After Hyper-V's Dynamic Memory: committed memory and a buffer. Its rule for a shortage is not public, so this
/// one scales demand by weight.
/// </summary>
internal sealed class HyperVLike(ByteSize pool, IReadOnlyList<VmLimits> limits) : IBaseline
{
    private const double Buffer = 0.2;

    public TimeSpan Period => TimeSpan.FromSeconds(1);

    public bool LooksInside => true;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        ByteSize[] demands =
            [.. guests.Zip(limits, (guest, vm) => guest.Inside.Committed + HyperVBalloon.Reserve(vm.Full))];
        return Bisection.Fill(pool, guests.Count, (vm, level) =>
        {
            var limit = limits[vm];
            var wanted = (demands[vm] * (1 + Buffer)).AtLeast(limit.Min).AtMost(limit.Max);
            return Math.Clamp(level * limit.Shares * demands[vm].MiB, limit.Min.Bytes, wanted.Bytes);
        });
    }
}
