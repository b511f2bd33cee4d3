using System.Runtime.CompilerServices;
using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.WhatIf;

/// <summary>./dev bench what-if: the run time that vmbal predicts for a size against that measured at it.</summary>
internal sealed class WhatIfCommand() : GuestBenchmark<WhatIfCase, WhatIfResult>(
    "what-if",
    "Predicted run times at other sizes against measured ones, in real guests",
    WhatIfCase.All)
{
    private const double WorstError = 0.10;

    // What the balloon leaves available. A guest under pressure finds some 20 MiB more.
    private const int AmpleMiB = 224;
    private const int NearlyEnoughMiB = 128;
    private const int StarvedMiB = 112;
    private const int ScantMiB = 80;

    // What an agent has to itself; the load's speed is measured after this, and before the question.
    private static readonly TimeSpan AmpleHeadStart = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan StarvedHeadStart = TimeSpan.FromSeconds(13);

    protected override string[] Columns =>
    [
        "Kernel", "Case", "Start", "MiB", "Predicted", "Range", "Measured", "Time error", "Of longer time",
        "Predicted misses/op", "Reads/op", "Faults/op", "Working set", "Overhead", "Stall", "Confidence",
    ];

    protected override async IAsyncEnumerable<WhatIfResult> MeasureAsync(
        LabGuest guest, WhatIfCase one, [EnumeratorCancellation] CancellationToken cancellation)
    {
        await guest.Shell.RunAsync(one.Preparation, cancellation);
        await guest.ResetMemoryAsync(cancellation);
        var unavailable = await guest.ReadUnavailableAsync(cancellation);
        ByteSize SizeWith(int roomMiB) => unavailable + ByteSize.FromMiB(roomMiB);
        ByteSize[] tour = [SizeWith(AmpleMiB), SizeWith(StarvedMiB), SizeWith(ScantMiB), SizeWith(NearlyEnoughMiB)];
        var (ample, starved) = (tour[0], tour[1]);

        await using var service = new HostService(guest.Spec.Memory, [guest], "--dry-run");
        await GuestJob.StartAsync(guest, one.Script, cancellation);
        var meter = new Speedometer(guest, cancellation);
        var agent = new GuestAgent(guest);

        async Task<Speed> MeasureAtAsync(ByteSize size, TimeSpan? headStart = null)
        {
            await guest.Balloon.ResizeAsync(size, cancellation);
            if (headStart is { } time)
            {
                await agent.StartAsync(cancellation);
                await Task.Delay(time, TimeProvider.System, cancellation);
            }

            return await meter.MeasureAsync(cancellation);
        }

        Task<Forecast> AskAsync(string start, Speed speed) =>
            Forecast.AskAsync(guest, service, start, speed, tour, cancellation);

        var neverPaged = await AskAsync("never paged", await MeasureAtAsync(ample, AmpleHeadStart));

        // The second agent is new, so that it has never seen the set fit.
        await agent.StopAsync("TERM", cancellation);
        var thrashing = await AskAsync("thrashing", await MeasureAtAsync(starved, StarvedHeadStart));
        Dictionary<ByteSize, Speed> speeds = new() { [starved] = thrashing.Speed };
        foreach (var size in tour.Except([ample, starved]))
        {
            speeds[size] = await MeasureAtAsync(size);
        }

        // The first measurement covers the time in which the set is read back.
        await MeasureAtAsync(ample);
        var fitsAgain = await AskAsync("fits again", speeds[ample] = await meter.MeasureAsync(cancellation));
        foreach (var forecast in (Forecast[])[neverPaged, thrashing, fitsAgain])
        {
            foreach (var size in tour.Where(size => size != forecast.Size).Order())
            {
                yield return forecast.Against(guest, one.Name, size, speeds[size]);
            }
        }
    }

    protected override string[] ToRow(WhatIfResult result) =>
    [
        result.Kernel,
        result.Case,
        result.Start,
        $"{result.FromMiB:0} to {result.ToMiB:0}",
        $"{result.PredictedSpeedup:G3}x",
        $"{result.LeastSpeedup:G3} to {result.MostSpeedup:G3}",
        $"{result.MeasuredSpeedup:G3}x{(result.Before.Levelled && result.After.Levelled ? "" : " (not level)")}",
        $"{result.Error:+0.0%;-0.0%;0.0%}",
        $"{result.ErrorOfLongerTime:+0.0%;-0.0%;0.0%}",
        $"{result.PredictedMissesPerOperation:0.000}",
        $"{result.After.ReadsPerOperation:0.000}",
        $"{result.After.FaultsPerOperation:0.000}",
        $"{result.WorkingSetMiB:0}",
        $"{result.OverheadMiB:0}",
        $"{result.StallShare:0%}",
        $"{result.Confidence:0.00}",
    ];

    protected override IEnumerable<string> Summarise(IReadOnlyList<WhatIfResult> results) =>
        from result in results
        group result by (result.Start, result.ToMiB > result.FromMiB ? "larger" : "smaller") into alike
        let errors = alike.Select(one => Math.Abs(one.Error)).Order().ToList()
        select $"{alike.Key}: {errors.Count(error => error <= WorstError)} of {errors.Count} within {WorstError:0%}; "
            + $"median {errors[errors.Count / 2]:0.0%}, worst {errors[^1]:0.0%}; "
            + $"{alike.Count(one => one.IsInRange)} in their range.";

    protected override IEnumerable<string> FindShortfalls(IReadOnlyList<WhatIfResult> results) =>
        from result in results
        where !(Math.Abs(result.Error) <= WorstError)
        select $"{result.Case} on {result.Kernel}, {result.Start}, {result.FromMiB:0} to {result.ToMiB:0} MiB, "
            + $"is off by more than {WorstError:0%}.";
}
