using Balancer.Core.Sizes;
using Balancer.Lab.Images;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.WorkingSets;

/// <summary>Programs from Debian. Each stores records of a page, and looks up a range of them at random.</summary>
internal static class ProgramCases
{
    private const int Records = 56_000;
    private const int RecordsRead = 36_000;

    /// <summary>With its header, a record fills one of SQLite's pages or one of jemalloc's 4 KiB blocks.</summary>
    private const int RecordBytes = 4000;

    private const int ProbeSeconds = 16;

    public static IEnumerable<WorkingSetCase> All =>
    [
        Lookups("sqlite", Sqlite) with { Kernels = [Kernel.Oldest], CleanUp = "rm /data/table.db" },
        Lookups("redis", Redis) with { Kernels = [Kernel.Default], CleanUp = "rm /run/redis-server /run/redis.sock" },
    ];

    private static string Sqlite => $"""
        sqlite3 /data/table.db "
            pragma page_size = {ByteSize.BytesPerPage};
            create table records (id integer primary key, body blob);
            insert into records select value, zeroblob({RecordBytes}) from generate_series(1, {Records})"
        echo ready
        sqlite3 /data/table.db "
            with recursive draws (drawn) as (select 1 union all select 1 + abs(random() % {RecordsRead}) from draws)
            select sum((select length(body) from records where id = drawn)) from draws"
        """;

    // The checker is the server under another name. Its package, unlike redis-server, starts no service on the host.
    public static string Redis => $"""
        ln -s /data/usr/local/bin/redis-check-rdb /run/redis-server
        /run/redis-server --port 0 --unixsocket /run/redis.sock --save '' --enable-debug-command yes &
        until [ -e /run/redis.sock ]; do kill -0 $!; sleep 0.2; done
        redis-cli -e -s /run/redis.sock debug populate {Records} key {RecordBytes}
        echo ready
        redis-cli -e -s /run/redis.sock eval "
            while true do redis.call('getrange', 'key:' .. math.random(0, {RecordsRead - 1}), 0, 0) end" 0
        """;

    private static WorkingSetCase Lookups(string name, string script) =>
        new(name, script, () => TrueWorkingSet.Of(new Pattern(PatternKind.Uniform), ByteSize.FromPages(RecordsRead)))
        {
            Group = "programs",
            Seconds = ProbeSeconds,
        };
}
