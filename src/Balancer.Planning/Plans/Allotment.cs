using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Moves;

namespace Balancer.Planning.Plans;

/// <summary>The size that a plan gives a VM.</summary>
internal sealed record Allotment(Claim Claim, ByteSize Goal, Motive Motive);
