using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;
using Balancer.Load.Patterns;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Peers.Real;

/// <summary>
/// Programs from Debian under a script that behaves as vmbal-load does. Each stores records of a page, and an
/// operation looks one up at random.
/// </summary>
internal static class PacedPrograms
{
    /// <summary>With its header, a record fills one of SQLite's pages or one of jemalloc's 4 KiB blocks.</summary>
    private const int RecordBytes = 4000;

    public static Tenant Running(ScenarioVm vm, Tenant tenant) => vm.Load.Kind == LoadKind.Sqlite
        ? Paced(tenant, ["sqlite3"], Sqlite((long)vm.Load.Extent.Pages, LabMix.FillCache(vm, "/data/table.db")))
        : RunningRedis(vm.Load.Extent, tenant);

    public static Tenant RunningRedis(ByteSize data, Tenant tenant) =>
        Paced(tenant, ["redis-cli", "redis-check-rdb"], Redis((long)data.Pages));

    private static Tenant Paced(Tenant tenant, string[] programs, string start) =>
        tenant.Running(Pacer(start)) with { Spec = tenant.Spec with { Programs = programs } };

    private static string Sqlite(long records, string fillCache) => $$"""
        sqlite3 /data/table.db "
            pragma page_size = {{ByteSize.BytesPerPage}};
            create table records (id integer primary key, body blob);
            insert into records select value, zeroblob({{RecordBytes}}) from generate_series(1, {{records}})"
        sync
        echo 1 >/proc/sys/vm/drop_caches
        {{fillCache}}
        sqlite3 -bail /data/table.db </run/ask >/run/answer &
        ask() {
            echo "with recursive draws (drawn) as (select 1 union all select 1 + abs(random() % $2) from draws limit $1)
                select sum((select length(body) from records where id = drawn)) from draws;"
        }
        """;

    // The checker is the server under another name. Redis seeds Lua's generator anew for each script.
    private static string Redis(long records) => $$"""
        ln -s /data/usr/local/bin/redis-check-rdb /run/redis-server
        /run/redis-server --port 0 --unixsocket /run/redis.sock --save '' --enable-debug-command yes >/dev/null &
        until [ -e /run/redis.sock ]; do kill -0 $!; sleep 0.2; done
        redis-cli -e -s /run/redis.sock debug populate {{records}} key {{RecordBytes}} >/dev/null
        redis-cli -s /run/redis.sock </run/ask >/run/answer &
        ask() {
            echo "eval \"math.randomseed($slice) for i = 1, $1 do" \
                "redis.call('getrange', 'key:' .. math.random(0, $2 - 1), 0, 0) end return $1\" 0"
        }
        """;

    /// <summary>
    /// Offers a batch every tenth of a second, and drops those whose time has passed. Times are in hundredths.
    /// </summary>
    /// <param name="start">Starts the program on the two pipes, and defines <c>ask COUNT RECORDS</c>.</param>
    private static string Pacer(string start) => $$"""
        #!/bin/sh -e
        mkfifo /run/ask /run/answer
        {{start}}
        exec 3>/run/ask 4</run/answer
        clock() { read -r up _ </proc/uptime; now=${up%.*}${up#*.}; }
        echo {{WorkSample.ReadyLine}}
        read -r _
        clock
        origin=$now slice=0
        for phase; do
            case $phase in *:*:*) ;; *) continue ;; esac
            rate=${phase##*:} mib=${phase#*:} end=$((slice + ${phase%%:*} * 10)) finished=0
            while [ $slice -lt $end ]; do
                slice=$((slice + 1))
                clock
                if [ $now -lt $((origin + slice * 10)) ]; then
                    ask $((rate / 10)) $((${mib%:*} * {{ByteSize.FromMiB(1).Pages}})) >&3
                    read -r answer <&4
                    [ "$answer" -gt 0 ]
                    finished=$((finished + rate / 10))
                    clock
                    [ $now -ge $((origin + slice * 10)) ] || usleep $(((origin + slice * 10 - now) * 10000))
                fi
                if [ $((slice % 10)) = 0 ]; then
                    echo "second=$((slice / 10)) done=$finished offered=$rate"
                    finished=0
                fi
            done
        done
        """;
}
