using Balancer.Benchmarks.WorkingSets;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Live;

/// <summary>The longest come first, so that the others can run beside them.</summary>
internal static class LiveCases
{
    private const int Rounds = 3;
    private const int SetMiB = 4096;

    /// <summary>Enough more than the set that "all that is resident" misses the target.</summary>
    private const int HeldMiB = 4608;

    private const string Java = "/usr/lib/jvm/java-17-openjdk-amd64";

    /// <summary>QEMU's own memory, and the guest's kernel.</summary>
    private static readonly ByteSize Besides = ByteSize.FromMiB(400);

    private static readonly GuestSpec Small = new() { Files = [GuestAgent.File] };
    private static readonly GuestSpec Large = Small with { Memory = ByteSize.FromGiB(8), Iops = 0 };

    public static IEnumerable<LiveCase> All =>
    [
        .. Loops("ten-minutes", seconds: 600, processor: 0.05),
        Phases("phases-10min", "anon", seconds: 600, mostTimeOn: 0.05),
        Spells,
        .. Loops("minute", seconds: 60, processor: 0.3),
        Phases("phases-70s", "anon", seconds: 70, mostTimeOn: 0.15),
        Phases("phases-70s", "read", seconds: 70, mostTimeOn: 0.15),
        Thrashing("anon", " --write"),
        Thrashing("read", ""),
        new KneeCase("redis", WorkingSetCase.UsualGuest, ProgramCases.Redis) { Processor = 1 },
        Server("jvm", 768, [Java], JvmScript),
        Server("postgresql", 1536, GuestPostgres.Directories, PostgresScript),
    ];

    /// <summary>A job that reads 2 GiB in 20 s, once in six minutes.</summary>
    private static ReuseCase Spells
    {
        get
        {
            Phase[] round = [new(20, SetMiB / 2, PagesPerSecond(SetMiB / 2, 20)), new(340, SetMiB / 2, 0)];
            var guest = WithFile(Large with { Memory = ByteSize.FromGiB(4) }, "read", HeldMiB);
            var load = $"{Load("read")} --hold {HeldMiB / 2}";
            return new("spells-read", guest, load, [.. Enumerable.Repeat(round, Rounds).SelectMany(one => one)])
            {
                HostMemory = ByteSize.FromMiB(HeldMiB / 2) + Besides,
                Processor = 0.05,
            };
        }
    }

    /// <summary>It holds 60,000 arrays of a page, reads half of them, and makes garbage as it goes.</summary>
    private static string JvmScript => $$"""
        cat >/run/Cache.java <<'END'
        public class Cache {
            static volatile byte[] garbage;
            public static void main(String[] arguments) {
                var records = new byte[60_000][4000];
                var random = new java.util.Random(1);
                System.out.println("ready");
                while (true) {
                    garbage = java.util.Arrays.copyOf(records[random.nextInt(records.length / 2)], 256);
                }
            }
        }
        END
        /data{{Java}}/bin/java -Xmx448m -Xmn48m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 /run/Cache.java
        """;

    /// <summary>200 connections look up 16,000 of 48,000 rows, all of which are in the shared buffers.</summary>
    private static string PostgresScript => $"""
        {GuestPostgres.Start(rows: 48_000, "-N 220 -B 256MB")}
        printf '%s\n' '\set id random(1, 16000)' 'select body from records where id = :id' >/tmp/lookup.sql
        pgbench --no-vacuum --client 200 --protocol prepared --time 3600 --file /tmp/lookup.sql &
        until [ "$(psql -Atc 'select count(*) > 200 from pg_stat_activity where usename is not null')" = t ]; do
            kill -0 $!; sleep 3
        done
        echo ready
        wait $!
        """;

    private static IEnumerable<ReuseCase> Loops(string name, int seconds, double processor) =>
        from kind in (string[])["anon", "mapped", "read"]
        let phase = new Phase(Rounds * seconds, SetMiB, PagesPerSecond(SetMiB, seconds))
        let load = $"{Load(kind)} --hold {HeldMiB}"
        select new ReuseCase($"{name}-{kind}", WithFile(Large, kind, HeldMiB), load, [phase])
        {
            HostMemory = ByteSize.FromMiB(HeldMiB) + Besides,
            Processor = processor,
        };

    /// <summary>The first change keeps the pace, so that no counter shows it.</summary>
    private static PhasesCase Phases(string name, string kind, int seconds, double mostTimeOn) => new(
        $"{name}-{kind}",
        WithFile(Small, kind, WorkingSetCase.HeldMiB),
        $"{Load(kind)} --hold 260",
        [new(seconds, 100, 40_000), new(seconds, 250, 40_000), new(seconds, 60, 15_000)],
        mostTimeOn)
    {
        Processor = 0.3,
    };

    private static ThrashingCase Thrashing(string kind, string options) => new(
        $"thrashing-{kind}",
        WithFile(Small with { Memory = ByteSize.FromGiB(2) }, kind, HeldMiB),
        Load(kind) + options,
        SetMiB: 1200,
        RoomMiB: 900)
    {
        Processor = 1,
    };

    private static KneeCase Server(string name, int guestMiB, string[] directories, string script) =>
        new(name, Small with { Memory = ByteSize.FromMiB(guestMiB), Directories = directories }, script)
        {
            Processor = 1,
        };

    private static int PagesPerSecond(int mib, int seconds) => (int)Math.Ceiling(ByteSize.FromMiB(mib).Pages / seconds);

    private static string Load(string kind) => kind == "anon" ? kind : $"{kind} --path /data/set";

    private static GuestSpec WithFile(GuestSpec spec, string kind, int mib) =>
        kind == "anon" ? spec : spec with { Data = [new("set", ByteSize.FromMiB(mib))] };
}
