using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Drills;

/// <summary>Files with which a guest fills its cache.</summary>
internal static class CacheFiles
{
    public const string Path = "/data/set";

    private const int Count = 18;

    private static readonly ByteSize Each = ByteSize.FromMiB(128);

    public static DataSet Set => new("set", Each * Count, Count);

    /// <summary>Reads that much once. Long read-ahead and sendfile spare an emulated CPU most of the work.</summary>
    public static Task ReadAsync(LabGuest guest, ByteSize size, CancellationToken cancellation) => guest.Shell.RunAsync(
        $"""
        for disk in /sys/block/vd*; do echo 4096 >$disk/queue/read_ahead_kb; done
        cat $(ls {Path}/* | head -n {size / Each:0}) >/dev/null
        """,
        cancellation);
}
