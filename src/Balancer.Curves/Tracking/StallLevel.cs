namespace Balancer.Curves.Tracking;

/// <summary>How much of its time a guest loses to evicted pages.</summary>
internal enum StallLevel
{
    None,

    /// <summary>It is short of memory, so a sensor that could mislead reclaim must hold back.</summary>
    Light,

    /// <summary>It stalls more than it idles, so reading ahead of it costs it less than it gains.</summary>
    Heavy,
}
