using Balancer.Core.Sizes;

namespace Balancer.Adapter.Steering;

/// <summary>The sizes that the guest's owner allows a server.</summary>
/// <param name="Max">Null for what the server is configured with.</param>
internal sealed record Bounds(ByteSize Min, ByteSize? Max);
