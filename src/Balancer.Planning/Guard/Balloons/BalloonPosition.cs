using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>Where a balloon stood in one round.</summary>
/// <param name="Size">What the VM has or was granted, whichever is more.</param>
internal readonly record struct BalloonPosition(
    ByteSize Actual, ByteSize Target, ByteSize Size, bool IsShrinking, bool IsGrowing);
