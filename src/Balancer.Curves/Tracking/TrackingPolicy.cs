namespace Balancer.Curves.Tracking;

internal enum TrackingMode
{
    /// <summary>Sleeps in a stable phase, and fits the counters' thresholds to the load.</summary>
    Adaptive,

    /// <summary>Sleeps in a stable phase, and keeps the threshold that it was given.</summary>
    Fixed,

    /// <summary>Never sleeps.</summary>
    Always,
}

/// <param name="Threshold">
/// The relative change in a counter that wakes tracking; where it adapts, its first value.
/// </param>
internal sealed record TrackingPolicy(TrackingMode Mode = TrackingMode.Adaptive, double Threshold = 0.05);

internal enum WakeCause
{
    Start,
    Checkpoint,
    Counter,
    Stall,
    Resize,
    Host,
    Footprint,
}
