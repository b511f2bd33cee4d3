namespace Balancer.Core.Sizes;

/// <summary>Linux's hv_balloon driver.</summary>
internal static class HyperVBalloon
{
    /// <summary>What it always leaves available in a guest of this much memory, and adds to its demand.</summary>
    public static ByteSize Reserve(ByteSize memory) => ByteSize.FromMiB(memory.MiB switch
    {
        < 128 and var mib => 8 + (mib / 2),
        < 512 and var mib => 40 + (mib / 4),
        < 2048 and var mib => 104 + (mib / 8),
        < 8192 and var mib => 232 + (mib / 16),
        var mib => 488 + (mib / 32),
    });
}
