using Balancer.Core.Sizes;

namespace Balancer.Simulation.Guests;

/// <summary>All that any baseline takes as input about one guest.</summary>
/// <param name="Size">What the guest has, as the hypervisor counts it.</param>
/// <param name="Target">The last target that the guest was sent.</param>
internal sealed record GuestReading(ByteSize Size, ByteSize Target)
{
    public GuestInside Inside { get; init; } = new();

    /// <summary>The memory that was touched in a time up to now, as a hypervisor's page tables would tell.</summary>
    public Func<TimeSpan, ByteSize> TouchedWithin { get; init; } = _ => ByteSize.Zero;
}

/// <summary>The guest's own figures, as in Linux's /proc/meminfo and /proc/pressure.</summary>
internal sealed record GuestInside
{
    public ByteSize Free { get; init; }

    /// <summary>Buffers and the page cache.</summary>
    public ByteSize Cache { get; init; }

    public ByteSize SwapUsed { get; init; }

    /// <summary>What processes have allocated, touched or not.</summary>
    public ByteSize Committed { get; init; }

    /// <summary>The total time in which some task waited for memory.</summary>
    public TimeSpan MemoryStall { get; init; }

    /// <summary>The total time in which some task waited for I/O.</summary>
    public TimeSpan IoStall { get; init; }
}
