using Balancer.Core.Sizes;

namespace Balancer.Adapter.Steering;

/// <summary>The limits between which a server can be moved, and the rules for choosing one.</summary>
/// <param name="Grain">Any limit between the two is a multiple of this.</param>
internal sealed record Leeway(ByteSize Least, ByteSize Most, ByteSize Grain)
{
    /// <summary>A smaller change of a resident size is lost in its noise.</summary>
    public static readonly ByteSize LeastStep = ByteSize.FromMiB(8);

    /// <summary>A server at its smallest must still be able to ask for something.</summary>
    private static readonly ByteSize LeastWanted = ByteSize.FromMiB(64);

    public Leeway NoLowerThan(ByteSize size) =>
        this with { Least = RoundedDown(size + Grain - new ByteSize(1)).AtLeast(Least).AtMost(Most) };

    /// <summary>The same up to a size that the owner has stated.</summary>
    public Leeway UpTo(ByteSize size) => this with { Most = RoundedDown(size).AtLeast(Grain).AtMost(Most) };

    /// <summary>What it could give up.</summary>
    public ByteSize HeldOf(ByteSize used) => used - Least >= LeastStep ? used - Least : ByteSize.Zero;

    /// <summary>No server tells how much would end its misses, so twice its size is taken to.</summary>
    public ByteSize WantedBy(ByteSize used, ByteSize limit) =>
        limit < Most ? Most.Beyond(used).AtMost(used.AtLeast(LeastWanted)) : ByteSize.Zero;

    /// <summary>The limit at which it gives up this much.</summary>
    public ByteSize Releasing(ByteSize amount, ByteSize used) => Fit(used - amount.AtLeast(LeastStep));

    /// <summary>The limit that lets it use no more than there is, and evicts nothing.</summary>
    /// <param name="affordable">The part of the room that it may grow into.</param>
    public ByteSize Within(ByteSize room, ByteSize affordable, ByteSize used, ByteSize limit)
    {
        // It gets half of that at a time, since others may be growing too.
        var reach = used + affordable >= Most ? Most : Fit(used + (affordable / 2));
        if (limit > used + room + Grain + LeastStep)
        {
            return Fit(used + (room / 2).AtLeast(Grain)).AtMost(limit);
        }

        // A resize can hold up a database's work, so none is made for a trifle or before it is needed.
        var isDue = reach == Most || (limit - used < affordable / 4 && reach - limit >= LeastStep);
        return isDue ? reach : limit;
    }

    private ByteSize Fit(ByteSize size) => RoundedDown(size).AtLeast(Least).AtMost(Most);

    private ByteSize RoundedDown(ByteSize size) => new(size.Bytes / Grain.Bytes * Grain.Bytes);
}
