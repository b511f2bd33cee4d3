using Balancer.Core.Sizes;

namespace Balancer.Benchmarks.Drills.Lending;

/// <summary>One way in which a lender takes its memory back, as a script for a given size.</summary>
internal sealed record LenderJob(string Name, Func<ByteSize, string> Script)
{
    /// <summary>With its header, a record fits one of jemalloc's blocks of 14 KiB.</summary>
    private const int RecordBytes = 14_300;

    /// <summary>That block, the record's key, and the allocator's and the kernel's tables.</summary>
    private const int RecordCostBytes = 14_600;

    private static readonly ByteSize RedisItself = ByteSize.FromMiB(16);

    public static string[] Programs => ["redis-check-rdb", "redis-cli"];

    public static IReadOnlyList<LenderJob> All { get; } =
    [
        new("once", size => $"vmbal-load allocate once {size.MiB:0}"),
        new("processes", size => $"vmbal-load allocate processes {size.MiB:0}"),
        new("fork", size => $"vmbal-load allocate fork {size.MiB:0}"),
        new("tmpfs", Tmpfs),
        new("redis", size => Redis((size - RedisItself).Bytes / RecordCostBytes)),
    ];

    // Not zeros, which newer kernels do not write to swap.
    private static string Tmpfs(ByteSize size) => $"""
        trap 'rm -f /tmp/full /tmp/piece' EXIT
        yes | head -c 1048576 >/tmp/piece
        set -- $(yes /tmp/piece | head -n {size.MiB - 1:0})
        echo ready
        read -r _
        cat "$@" >/tmp/full
        """;

    // The checker is the server under another name. Its package, unlike redis-server, starts no service on the host.
    // The client is connected beforehand, so that loading it is no part of the time.
    private static string Redis(long records) => $$"""
        ln -sf /data/usr/local/bin/redis-check-rdb /run/redis-server
        /run/redis-server --port 0 --unixsocket /run/redis.sock --save '' --enable-debug-command yes >/dev/null &
        trap "kill -9 $!; wait; rm -f /run/redis.sock" EXIT
        until [ -e /run/redis.sock ]; do kill -0 $!; sleep 0.2; done
        (echo echo ready; read -r _; echo debug populate {{records}} key {{RecordBytes}}) | redis-cli -s /run/redis.sock
        [ "$(redis-cli -s /run/redis.sock dbsize)" = {{records}} ]
        """;
}
