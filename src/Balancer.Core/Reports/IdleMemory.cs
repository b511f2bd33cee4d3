using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>How much of a guest's resident memory nothing has touched for at least so long.</summary>
internal readonly record struct IdleMemory(TimeSpan For, ByteSize Size);
