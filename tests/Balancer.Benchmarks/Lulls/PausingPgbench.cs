using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Lulls;

/// <summary>PostgreSQL under pgbench, flat out in each phase that has work and idle in the others.</summary>
internal static class PausingPgbench
{
    /// <summary>A line for each spell of work, with the 99th percentile of its latency in microseconds.</summary>
    private const string Latencies = "/run/latencies";

    public static Tenant Running(ByteSize table, Tenant tenant) => tenant.Running(Script((int)table.Pages)) with
    {
        Spec = tenant.Spec with { Directories = GuestPostgres.Directories },
        Afterwards = $"cat {Latencies}",
    };

    // Seconds are counted by the clock, so that the time which pgbench takes to start falls into the rest after it.
    private static string Script(int rows) => $$"""
        #!/bin/sh -e
        {
        {{GuestPostgres.Start(rows, "-B 128MB")}}
        printf '%s\n' '\set id random(1, {{rows}})' 'select length(body) from records where id = :id' >/tmp/lookup.sql
        psql -c 'vacuum freeze records' -c checkpoint
        sync
        } >/run/postgres.log 2>&1 </dev/null
        clock() { read -r up _ </proc/uptime; now=${up%.*}; }
        echo {{WorkSample.ReadyLine}}
        read -r _
        clock
        origin=$now second=0
        for phase; do
            case $phase in *:*:*) ;; *) continue ;; esac
            end=$((second + ${phase%%:*}))
            if [ "${phase##*:}" != 0 ]; then
                pgbench -n -M prepared -T ${phase%%:*} -l --log-prefix /tmp/spell -f /tmp/lookup.sql >/dev/null
                cut -d ' ' -f 3 /tmp/spell.* | sort -n >/tmp/sorted
                count=$(wc -l </tmp/sorted)
                sed -n "$((count * 99 / 100 + 1))p" /tmp/sorted >>{{Latencies}}
                rm /tmp/spell.*
                each=$((count / ${phase%%:*}))
            else
                each=0
            fi
            while [ $second -lt $end ]; do
                clock
                [ $now -gt $((origin + second)) ] || { usleep 200000; continue; }
                second=$((second + 1))
                echo "second=$second done=$each offered=$each"
            done
        done
        """;
}
