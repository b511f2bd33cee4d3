using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans.Optimising;

/// <summary>
/// One way to serve a VM. Its menu starts with an option that costs nothing, and rises in both figures.
/// </summary>
/// <param name="Cost">The memory it takes beyond what the VM is sure to get.</param>
/// <param name="Value">What it adds to the weighted sum of log speeds.</param>
internal readonly record struct Option(ByteSize Cost, double Value);
