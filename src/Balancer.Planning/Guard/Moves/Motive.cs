using Balancer.Planning.Guard.Nets;

namespace Balancer.Planning.Guard.Moves;

/// <summary>Why a plan gives a VM more than it has, from the most pressing to the least.</summary>
internal enum Motive
{
    Safety,
    BootHold,
    Net,
    FairShare,
    Gain,
    Margin,
    Headroom,
}
