using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Simulation.Replays;

/// <summary>Runs policies over recorded demand.</summary>
internal sealed class Replay
{
    public const double LeastScore = 0.99;
    public const double LeastSpeed = 0.95;

    /// <summary>The search for a pool ends when it is known to within this share.</summary>
    private const double PoolPrecision = 0.02;

    private readonly LongHost _atFullSize;
    private LongResult? _neverShort;

    public Replay(IReadOnlyList<RecordedNeeds> recordings, ReplayModel model)
    {
        Start = recordings.Min(vm => vm.Readings[0].At);
        List<LongVm> vms = [.. recordings.Select(vm => VmOf(vm, model))];
        _atFullSize = new LongHost("replay", MiB(vms.Sum(vm => vm.Full)), recordings.Max(vm => vm.End) - Start, vms)
        {
            MaxSlowdown = model.MaxSlowdown,
        };
    }

    public DateTimeOffset Start { get; }

    public TimeSpan Length => _atFullSize.Length;

    public ByteSize FullSizes => _atFullSize.Pool;

    public ByteSize Minimums => _atFullSize.Limits.Total(vm => vm.Min);

    /// <summary>Null lets ticks grow while nothing happens.</summary>
    public TimeSpan? Tick { get; init; }

    /// <summary>Called after each tick of each run.</summary>
    public Action<TimeSpan, IReadOnlyList<RunningVm>>? Watch { get; init; }

    /// <summary>Called before each run, with its policy and its pool.</summary>
    public Action<string, ByteSize>? Starting { get; init; }

    public static bool IsGoodEnough(LongResult result) =>
        result.Score >= LeastScore && result.Vms.All(vm => vm.Speed >= LeastSpeed);

    /// <summary>Speeds are against full sizes, since what is read for the first time is no fault of the pool.</summary>
    public LongResult Run(string policy, ByteSize pool, CancellationToken cancellation)
    {
        Starting?.Invoke(policy, pool);
        var neverShort = NeverShort(cancellation);
        var result = new LongRun(_atFullSize with { Pool = pool }, policy) { Tick = Tick, Watch = Watch }
            .Run(cancellation);
        return new LongResult([.. result.Vms.Zip(neverShort.Vms, (vm, best) => vm with { WorkSeconds = best.Work })]);
    }

    public ReplayOutcome Compare(string policy, ByteSize pool, CancellationToken cancellation) =>
        new(policy, pool, Run(policy, pool, cancellation), Run(Policies.Fixed, pool, cancellation), null);

    public ReplayOutcome FindPool(string policy, CancellationToken cancellation)
    {
        var fixedSplitPool = SmallestPool(Policies.Fixed, cancellation).Pool;
        var (pool, result) = SmallestPool(policy, cancellation, first: fixedSplitPool / 2);
        return new ReplayOutcome(policy, pool, result, Run(Policies.Fixed, pool, cancellation), fixedSplitPool);
    }

    /// <summary>By bisection, which takes a larger pool to be no worse.</summary>
    /// <param name="first">A pool that is worth trying first.</param>
    private (ByteSize Pool, LongResult Result) SmallestPool(
        string policy, CancellationToken cancellation, ByteSize? first = null)
    {
        var (tooSmall, fits) = (Minimums - SizeArithmetic.Grain, FullSizes);
        LongResult? best = null;
        while (fits - tooSmall > (fits * PoolPrecision).AtLeast(SizeArithmetic.Grain))
        {
            var pool = (first > tooSmall && first < fits ? first.Value : (tooSmall + fits) / 2).RoundedUp();
            var result = Run(policy, pool, cancellation);
            (tooSmall, fits, best) = IsGoodEnough(result) ? (tooSmall, pool, result) : (pool, fits, best);
            first = null;
        }

        return (fits, best ?? Run(policy, fits, cancellation));
    }

    private LongResult NeverShort(CancellationToken cancellation) =>
        _neverShort ??= new LongRun(_atFullSize, Policies.Fixed).Run(cancellation);

    private LongVm VmOf(RecordedNeeds vm, ReplayModel model)
    {
        var full = vm.Full.RoundedUp();
        var rest = new DemandStep(TimeSpan.Zero, 0, Works: false);
        List<DemandStep> demand = vm.Readings[0].At > Start ? [rest] : [];
        demand.AddRange(vm.Readings.Select(
            reading => new DemandStep(reading.At - Start, reading.Need.AtMost(full).MiB, reading.Need.Bytes > 0)));
        demand.Add(rest with { At = vm.End - Start });
        return new LongVm(vm.Name, full.MiB, demand)
        {
            Settings = new VmSettings { BootHold = TimeSpan.Zero, Min = model.Min?.RoundedUp() },
            BalloonSpeed = model.BalloonPerSecond.MiB,
            DiskSpeed = model.DiskPerSecond.MiB,
            Traits = model.Traits,
        };
    }
}
