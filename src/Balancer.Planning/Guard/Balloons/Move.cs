using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>One decision, however many steps carry it out.</summary>
/// <param name="To">Where it was headed when it was made. It may stop short, or go on for as far again.</param>
/// <param name="Reason">A sentence with the figures behind it.</param>
internal sealed record Move(ByteSize From, ByteSize To, string Reason)
{
    /// <summary>Whether a step from one target to the next carries this decision on.</summary>
    public bool Covers(ByteSize target, ByteSize next) =>
        (next > target) == (To > From) && next.DistanceTo(From) <= To.DistanceTo(From) * 2;
}
