using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>What the guard knows of one VM in one round, before any plan.</summary>
/// <param name="Limits">Its own, not those of a pool in which all fit.</param>
internal sealed record VmStanding(string Name, BalloonPosition Balloon, Footprint Footprint, VmLimits Limits)
{
    /// <summary>Null while they are missing, stale or absurd.</summary>
    public GuestFigures? Figures { get; init; }

    /// <summary>The size beyond which memory buys it nothing. Zero without figures.</summary>
    public ByteSize Knee { get; init; }

    /// <summary>That size with a margin, and at least its minimum. Null without figures.</summary>
    public ByteSize? Need => Figures?.WithMargin(Knee).AtLeast(Limits.Min);

    /// <summary>When its size was last asked for and told.</summary>
    public TimeSpan ReadAt { get; init; }

    /// <summary>What a target from an earlier run of the service could add to its size.</summary>
    public ByteSize Doubt { get; init; }

    /// <summary>What its balloon can take in a second.</summary>
    public ByteSize Speed { get; init; }

    public bool IsSpeedMeasured { get; init; }

    /// <summary>Whether it may be given a new target.</summary>
    public bool CanMove { get; init; }

    public bool IsOptedOut { get; init; }

    /// <summary>Whether it is past its boot hold and no balancer could shrink it, as with no balloon driver.</summary>
    public bool IsOutOfReach { get; init; }

    public bool IsInBootHold { get; init; }

    /// <summary>Whether a target from an earlier run of the service may still be moving its balloon.</summary>
    public bool IsBeingTakenOver { get; init; }

    /// <summary>The size at which its balloon lately stopped. Zero if it did not.</summary>
    public ByteSize StopsAt { get; init; }

    public bool IsStuck { get; init; }

    public bool HasFailedToGrow { get; init; }

    public bool FellSilentWhileShort { get; init; }

    public bool AwaitsFirstFigures { get; init; }

    public bool HasLongHadNoFigures { get; init; }

    /// <summary>Whether an agent may be about to connect, or to come back, and tell of its net.</summary>
    public bool AwaitsAgent { get; init; }

    /// <summary>Its reads, which are known even of a guest that has no figures.</summary>
    public DiskFigures? Disk { get; init; }

    /// <summary>Whether its last shrink has been seen through, so that its stall speaks of its size.</summary>
    public bool IsSettled { get; init; }

    /// <summary>When its balloon last took memory that was in use.</summary>
    public TimeSpan? EvictedAt { get; init; }

    /// <summary>What reading back one page costs it.</summary>
    public double SecondsPerPage { get; init; }

    /// <summary>As in its settings.</summary>
    public double? OwnMaxSlowdown { get; init; }

    public string? Group { get; init; }

    public required NetFacts Net { get; init; }

    /// <summary>The smallest size that its balloon could reach in this time.</summary>
    public ByteSize LeftAfter(TimeSpan time) => Balloon.Actual.Beyond(Speed * time.TotalSeconds);
}
