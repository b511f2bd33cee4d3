using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>Caches that follow the price of memory: Redis through its adapter, and the library's own.</summary>
internal static class CacheCases
{
    private const string Load = "cache --length 64";
    private const string Socket = "/run/redis.sock";
    private const string Eager = "nice 0, MiB";
    private const string Polite = "nice 10, MiB";
    private const int SetMiB = 256;

    /// <summary>In seconds: a rest that the planner takes for a pause, and one that outlasts that.</summary>
    private const int ShortTurn = 45, LongTurn = 300;

    private static readonly GuestSpec Spec = new() { Files = [GuestAgent.File] };

    private static readonly TakingTurns RedisTurns = new($"redis --path {Socket}", rate: 1000)
    {
        // The checker is the server under another name.
        Server = limit => $"""
            ln -sf /data/usr/local/bin/redis-check-rdb /run/redis-server; rm -f {Socket}
            /run/redis-server --port 0 --unixsocket {Socket} --save '' \
                --maxmemory {limit}mb --maxmemory-policy allkeys-lru &
            until [ -e {Socket} ]; do kill -0 $!; sleep 0.2; done
            echo ready; wait
            """,
        AdapterOptions = $"redis --socket {Socket} --min 32M --miss-cost 5ms",
    };

    public static Comparison Redis { get; } = RedisTurns.Named("redis", ShortTurn, target: 1.3);

    public static Comparison RedisLong { get; } = RedisTurns.Named("redis-long", LongTurn, target: 1.3);

    public static Comparison Mixed { get; } =
        new TakingTurns("cache --mixed", rate: 500).Named("cache", ShortTurn, target: 1.2);

    /// <summary>On an emulated CPU a hit takes as long as making a block of 2 ms, so these are dearer.</summary>
    public static Comparison MixedLong { get; } =
        new TakingTurns("cache --mixed --cost 10", rate: 500).Named("cache-long", LongTurn, target: 1.2);

    public static Comparison Nice { get; } = new("nice", Spec)
    {
        RunOnce = DivideAsync,
        Judge = held => [("the cache with the lower nice value holds more.", held[Eager] > held[Polite])],
    };

    private static async Task<List<Figure>> DivideAsync(LabGuest guest, CancellationToken cancellation)
    {
        await guest.Balloon.ResizeAsync(ByteSize.FromMiB(352), cancellation);
        var agent = new GuestAgent(guest, "--severity");
        await agent.StartAsync(cancellation);
        var load = $"vmbal-load {Load} --lazy 600:{SetMiB}:200";
        var output = await guest.Shell.RunAsync(
            $$"""
            VMBAL_MEMORY_NICE=10 {{load}} >/dev/null & polite=$!
            VMBAL_MEMORY_NICE=0 {{load}} >/dev/null & eager=$!
            sleep 40
            awk '/^RssAnon/ { print $2 / 1024 }' /proc/$eager/status /proc/$polite/status
            kill $eager $polite
            """,
            cancellation);
        await agent.StopAsync("TERM", cancellation);
        var held = output.Split('\n').Select(line => double.Parse(line, CultureInfo.InvariantCulture));
        return [.. held.Zip([Eager, Polite], (mib, name) => new Figure(name, mib))];
    }
}
