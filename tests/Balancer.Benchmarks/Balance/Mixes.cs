using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Balance;

/// <summary>Two guests of 512 MiB in a pool of 640, where the best split scores about twice the equal one.</summary>
internal static class Mixes
{
    private const int TurnSeconds = 60;
    private const int LargeSetMiB = 300;
    private const int SmallSetMiB = 30;
    private const int StreamMiB = 2048;

    private static readonly ByteSize Pool = ByteSize.FromMiB(640);
    private static readonly ByteSize Larger = ByteSize.FromMiB(448);

    public static IReadOnlyList<Mix> All { get; } = [TakingTurns(), RereadBesideStream(), BusyBesideHoarder()];

    public static string[] Names => [.. All.Select(mix => mix.Name)];

    public static Mix Named(string name) => All.Single(mix => mix.Name == name);

    private static Mix TakingTurns()
    {
        var busy = Needy(rate: 40_000);
        var quiet = Modest(SmallSetMiB, rate: 4_000);
        return new Mix("a", "taking turns at a large anonymous set", Pool,
        [
            new Tenant(new GuestSpec { Name = "early" }, "anon", [busy, quiet]),
            new Tenant(new GuestSpec { Name = "late" }, "anon", [quiet, busy]),
        ]);
    }

    private static Mix RereadBesideStream()
    {
        var reader = new GuestSpec { Name = "reader", Data = [new("set", ByteSize.FromMiB(LargeSetMiB), Count: 75)] };
        var streamer = new GuestSpec { Name = "streamer", Data = [new("stream", ByteSize.FromMiB(StreamMiB))] };

        // The end of the file, which the run does not reach, makes the streamer look full from the start.
        var fillCache = $"dd if=/data/stream of=/dev/null bs=1M skip={StreamMiB - LargeSetMiB}";
        return new Mix("b", "rereading files beside streaming a huge one", Pool,
        [
            new Tenant(reader, "read --path /data/set", [Needy(rate: 46_000)]),
            new Tenant(streamer, "stream --path /data/stream --length 64", [Modest(StreamMiB, rate: 400)], fillCache),
        ]);
    }

    private static Mix BusyBesideHoarder() => new("c", "a busy guest beside one that holds idle memory", Pool,
    [
        new Tenant(new GuestSpec { Name = "busy" }, "anon", [Needy(rate: 60_000)]),
        new Tenant(new GuestSpec { Name = "hoarder" }, $"anon --hold {LargeSetMiB}", [Modest(SmallSetMiB, 40_000)]),
    ]);

    private static Turn Needy(int rate) => new(new Phase(TurnSeconds, LargeSetMiB, rate), Larger);

    private static Turn Modest(int setMiB, int rate) => new(new Phase(TurnSeconds, setMiB, rate), Pool - Larger);
}
