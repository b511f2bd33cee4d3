using Balancer.Benchmarks.Balance;
using Balancer.Benchmarks.Peers.Real;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Lulls;

/// <summary>A guest of 2 GiB whose work comes and goes, beside one that always wants more.</summary>
/// <param name="Work">One spell of its work.</param>
internal sealed record LullCase(string Name, string Title, Phase Work, int RestSeconds)
{
    public const string Pausing = "pausing";
    public const string Greedy = "greedy";

    public static readonly ByteSize Pool = ByteSize.FromMiB(2304);

    /// <summary>A guest's kernel, its free reserve and its load's program, with a margin.</summary>
    public static readonly ByteSize Overhead = ByteSize.FromMiB(250);

    /// <summary>The default minimum.</summary>
    public static readonly ByteSize Least = ByteSize.FromMiB(512);

    /// <summary>The first spell, and the first return to work, in which it may have its daily refill.</summary>
    private const int SpellsToLearn = 2;

    private const int GreedyMiB = 1700;
    private const int GreedyRate = 20_000;
    private const string FillCache = "dd if=/data/set of=/dev/null bs=1M";

    private static readonly GuestSpec Guest = new() { Memory = ByteSize.FromGiB(2), Swap = ByteSize.FromGiB(3) };

    public static IReadOnlyList<LullCase> All { get; } =
    [
        new("cache", "rereads files", new Phase(10, 400, 20_000), RestSeconds: 45),
        new("anonymous", "works on memory of its own", new Phase(10, 400, 20_000), RestSeconds: 45) { Load = "anon" },
        new("postgresql", "runs pgbench beside Redis", new Phase(20, 600, null), RestSeconds: 30) { Iops = 500 },
        new("retired", "works once", new Phase(10, 800, 20_000), RestSeconds: 130) { IsRetired = true },
        new("nightly", "runs a job each day", new Phase(30, 600, 20_000), RestSeconds: 570) { IsDaily = true },
    ];

    public bool IsRetired { get; private init; }

    /// <summary>Whether a spell and its rest make a day, to the service.</summary>
    public bool IsDaily { get; private init; }

    public int CycleSeconds => Work.Seconds + RestSeconds;

    public ByteSize Need => ByteSize.FromMiB(Work.SetMiB) + Overhead;

    private string Load { get; init; } = "read --path /data/set";

    private int Iops { get; init; } = Guest.Iops;

    /// <summary>vmbal is scored from the second return to work. A server's first spell is always slow.</summary>
    public int UnscoredSpells(string policy) =>
        Policy.RunsProduct(policy) && !IsRetired ? SpellsToLearn : Work.Rate is null ? 1 : 0;

    /// <summary>It ends with its last spell, unless that is the only one.</summary>
    public Mix MixOf(int spells)
    {
        var rest = new Turn(new Phase(RestSeconds, Work.SetMiB, 0), IsRetired || IsDaily ? Least : Need);
        var cycles = Enumerable.Repeat<Turn[]>([new Turn(Work, Need), rest], spells).SelectMany(cycle => cycle);
        List<Turn> turns = [.. cycles.SkipLast(spells > 1 ? 1 : 0)];
        var wishes = turns.ConvertAll(
            turn => new Turn(new Phase(turn.Phase.Seconds, GreedyMiB, GreedyRate), Pool - turn.BestSize));
        var pausing = new Tenant(Guest with { Name = Pausing, Iops = Iops }, Load, turns);
        var greedy = new Tenant(Guest with { Name = Greedy }, "read --lazy --path /data/set", wishes);
        Tenant[] tenants = Work.Rate is null
            ? [PausingPgbench.Running(ByteSize.FromMiB(Work.SetMiB), pausing), WithRedis(greedy)]
            : [WithFile(pausing, Work.SetMiB), WithFile(greedy, GreedyMiB) with { Preparation = FillCache }];
        return new Mix($"{Name}-{spells}", Title, Pool, tenants)
        {
            ServiceOptions = IsDaily ? ["--day-minutes", $"{CycleSeconds / TimeSpan.SecondsPerMinute}"] : [],
        };
    }

    private static Tenant WithFile(Tenant tenant, int mib) =>
        tenant with { Spec = tenant.Spec with { Data = [new DataSet("set", ByteSize.FromMiB(mib))] } };

    private static Tenant WithRedis(Tenant tenant) => PacedPrograms.RunningRedis(ByteSize.FromMiB(GreedyMiB), tenant);
}
