using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What more memory would be worth to applications that shrink instead of paging.</summary>
/// <param name="From">The guest's size at which they have what they hold now.</param>
/// <param name="SecondsSaved">The seconds a second that <paramref name="Wanted"/> more would save them.</param>
internal sealed record ElasticDemand(ByteSize From, ByteSize Held, ByteSize Wanted, double SecondsSaved)
{
    /// <summary>What they already hold is worth at least as much for each byte, so the line goes on down.</summary>
    public double ShareMetAt(ByteSize guestSize) =>
        Wanted > ByteSize.Zero ? Math.Clamp((guestSize - From) / Wanted, -(Held / Wanted), 1) : 1;
}
