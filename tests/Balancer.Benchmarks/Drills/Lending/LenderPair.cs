using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.V1;

namespace Balancer.Benchmarks.Drills.Lending;

/// <summary>An idle guest beside one that is always short, for one trial after another.</summary>
internal sealed class LenderPair(Stage stage, LenderSetUp setUp, CancellationToken cancellation) : IAsyncDisposable
{
    public static readonly ByteSize Pool = ByteSize.FromMiB(2560);
    public static readonly ByteSize FairShare = Pool / 2;
    public static readonly ByteSize Memory = ByteSize.FromGiB(2);

    /// <summary>From its fair share down to the default minimum.</summary>
    public static readonly ByteSize Idle = FairShare - (Memory / 4);

    /// <summary>Large reads from a slow disk stall the borrower at little cost in CPU.</summary>
    private const string BorrowerLoad =
        $"exec vmbal-load read --lazy --path {CacheFiles.Path} --length 64 86400:2304:600";

    private const int BorrowerIops = 120;
    private const double ShortStall = 0.03;

    /// <summary>Left of the available memory for the agent, the job's program and its page tables.</summary>
    private static readonly ByteSize Margin = ByteSize.FromMiB(40);

    /// <summary>Steps this small are not worth waiting for.</summary>
    private static readonly ByteSize NearlyAll = Idle * 0.95;

    /// <summary>A lender that has not moved for this long has lent all that it will.</summary>
    private static readonly TimeSpan Stillness = TimeSpan.FromSeconds(16);

    /// <summary>One that never rests gets its job all the same.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(45);

    private static readonly TimeSpan Rest = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan GrowthPeriod = TimeSpan.FromMilliseconds(20);

    private ByteSize _fits;
    private TimeSpan _servedSince;
    private TimeSpan? _contendedSince;

    private LabGuest Lender => stage.Guests[0];

    private LabGuest Borrower => stage.Guests[1];

    public static async Task<LenderPair> BootAsync(
        DrillSetting setting, LenderSetUp setUp, string kernel, CancellationToken cancellation)
    {
        var spec = new GuestSpec
        {
            Memory = Memory,
            KernelName = kernel,
            Data = [CacheFiles.Set],
            Programs = LenderJob.Programs,
        };
        GuestSpec[] specs =
            [setUp.Equip(spec with { Name = "lender" }), spec with { Name = "borrower", Iops = BorrowerIops }];
        var pair = new LenderPair(await Stage.BootAsync(setting, Pool, specs, cancellation), setUp, cancellation);
        try
        {
            await pair.StartAsync();
            return pair;
        }
        catch
        {
            await pair.DisposeAsync();
            throw;
        }
    }

    /// <summary>After a failure the pair is of no further use.</summary>
    public async Task<LenderResult> RunAsync(LenderJob job)
    {
        // No trial is to profit from what the service learnt by an earlier loan.
        var hasLent = stage.HasService && stage.Watch[Lender].FindLastMove() > _servedSince;
        if (hasLent)
        {
            await stage.RemoveServiceAsync();
            await SplitEquallyAsync();
        }

        await CacheFiles.ReadAsync(Lender, setUp.Cache, cancellation);
        if (hasLent)
        {
            await RestartAgentAsync();
        }

        var prepared = await SuddenJob.PrepareAsync(Lender, job.Script(_fits), cancellation);
        var beganAt = stage.Watch.Now;
        if (setUp.IsBalanced)
        {
            await UntilLentAsync();
        }

        var startSize = await Lender.Balloon.ReadSizeAsync(cancellation);
        stage.Note($"The job {job.Name} allocates {_fits.MiB:0} MiB in a lender of {startSize.MiB:0} MiB.");
        var startedAt = stage.Watch.Now;
        var running = TimeAsync(prepared);
        var grewAt = await FindGrowthAsync(startSize, running);
        await stage.UntilAsync("the job to end", () => running.IsCompleted);
        var (failure, endedAt) = await running;
        stage.Note($"After {(endedAt - startedAt).TotalSeconds:0.0} s: {failure ?? "done"}.");
        if (failure is null)
        {
            await stage.SaveAgentLogsAsync();
        }

        return new LenderResult
        {
            Allocated = _fits,
            StartSize = startSize,
            Failure = failure ?? (Borrower.OomKills > 0 ? "killed: a process of the borrower" : null),
            JobTime = endedAt - startedAt,
            FirstGrowth = grewAt - startedAt,
            LargestSum = stage.Watch.Sums().Where(sample => sample.At >= beganAt).Max(sample => sample.Sum),
        };
    }

    public ValueTask DisposeAsync() => stage.DisposeAsync();

    private async Task StartAsync()
    {
        await SplitEquallyAsync();
        _fits = await Lender.ReadAvailableAsync(cancellation) - Margin;
        await Task.WhenAll(
            CacheFiles.ReadAsync(Borrower, FairShare, cancellation),
            CacheFiles.ReadAsync(Lender, setUp.Cache, cancellation));
        await GuestJob.StartAsync(Borrower, BorrowerLoad, cancellation);
        await stage.StartWatchAsync();
        if (setUp.IsBalanced)
        {
            await stage.StartAgentAsync(Borrower, options: "");
        }

        if (setUp.AgentOptions is { } options)
        {
            await stage.StartAgentAsync(Lender, options);
        }
    }

    /// <summary>An agent that saw the lent cache being read back would rightly take it to be in use.</summary>
    private async Task RestartAgentAsync()
    {
        if (setUp.AgentOptions is { } options)
        {
            await stage.AgentOf(Lender).StopAsync("TERM", cancellation);
            await stage.StartAgentAsync(Lender, options);
        }
    }

    private Task SplitEquallyAsync() =>
        Task.WhenAll(stage.Guests.Select(guest => guest.Balloon.ResizeAsync(FairShare, cancellation)));

    private async Task UntilLentAsync()
    {
        if (!stage.HasService)
        {
            (_servedSince, _contendedSince) = (stage.Watch.Now, null);
            await stage.StartServiceAsync();
        }

        await stage.UntilStatusAsync("the borrower to be short, and the lender known", IsContended);
        _contendedSince ??= stage.Watch.Now;
        var latest = stage.Watch.Now + LongestWait;
        await stage.UntilAsync("the lender to rest", () =>
        {
            var still = stage.Watch.Now - new[] { stage.Watch[Lender].FindLastMove(), _contendedSince.Value }.Max();
            var enough = FairShare - stage.SizeOf(Lender) >= NearlyAll ? Rest : Stillness;
            return still >= enough || stage.Watch.Now >= latest;
        });
    }

    private bool IsContended(GetStatusResponse status) =>
        status.Vms is [var lender, var borrower]
        && (setUp.AgentOptions is null ? lender.HasFloorBytes : lender.HasTracking)
        && borrower.StallShare >= ShortStall;

    private async Task<(string? Failure, TimeSpan EndedAt)> TimeAsync(SuddenJob job) =>
        (await job.RunAsync(cancellation), stage.Watch.Now);

    private async Task<TimeSpan?> FindGrowthAsync(ByteSize least, Task job)
    {
        using var timer = new PeriodicTimer(GrowthPeriod, TimeProvider.System);
        while (least < FairShare && !job.IsCompleted && await timer.WaitForNextTickAsync(cancellation))
        {
            var size = await Lender.Balloon.ReadSizeAsync(cancellation);
            if (size > least)
            {
                return stage.Watch.Now;
            }

            least = size;
        }

        return null;
    }
}
