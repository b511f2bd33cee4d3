using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What the host tells a guest that has elastic applications.</summary>
/// <param name="PricePerGiB">What another VM would gain from a GiB, in this guest's seconds a second.</param>
/// <param name="Shrink">What the balloon is about to take.</param>
internal readonly record struct HostTerms(double PricePerGiB, ByteSize Shrink);
