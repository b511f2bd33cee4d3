using Balancer.Lab;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Overhead;

/// <summary>Measures one set-up of the agent against a load that is already running.</summary>
internal sealed class OverheadRun(LoadMeter meter, HostService service, AgentSetup setup, int pairs)
{
    /// <summary>An agent that takes longer to sleep is measured as one that never does.</summary>
    private const double SettlingLimit = 45;

    /// <summary>Just under the first checkpoint, so that the undisturbed time is at least one whole cycle.</summary>
    private const double UndisturbedSeconds = 18;

    private const double WakeLimit = 90;
    private const double WarmingSeconds = 2.9;
    private const double TrackedSeconds = 3.9;
    private const double Neighbour = WindowPair.NeighbourSeconds;

    public async Task<OverheadResult> RunAsync(CancellationToken cancellation) =>
        (setup.Sleeps ? await TryAcrossWakesAsync(cancellation) : null) ?? await AcrossRestartsAsync(cancellation);

    private async Task<OverheadResult?> TryAcrossWakesAsync(CancellationToken cancellation)
    {
        var before = await meter.MeasureAsync(Neighbour, cancellation);
        await StartAgentAsync(cancellation);
        Usage undisturbed = default;
        List<WindowPair> wakes = [];
        if (await meter.WaitForTrackingAsync(on: false, SettlingLimit, cancellation))
        {
            var asleep = meter.Totals.Count - 1;
            await WatchWholeCyclesAsync(cancellation);
            undisturbed = meter.Totals[^1] - meter.Totals[asleep];
            await AwaitWakesAsync(pairs - 1, cancellation);
            wakes.AddRange(WindowPair.AroundWakes([.. meter.Totals.Skip(asleep)]));
        }

        await StopAgentAsync(cancellation);
        var after = await meter.MeasureAsync(Neighbour, cancellation);
        if (wakes.Count < 2)
        {
            Console.Error.WriteLine("  Tracking hardly sleeps, so it is measured as always on");
            return null;
        }

        return new OverheadResult(undisturbed, wakes, new WindowPair(before, undisturbed, after).Slowdown);
    }

    private async Task WatchWholeCyclesAsync(CancellationToken cancellation)
    {
        var start = meter.Totals[^1];
        await meter.MeasureAsync(UndisturbedSeconds, cancellation);
        await RequireWakeAsync(cancellation);
        await meter.WaitForTrackingAsync(on: false, SettlingLimit, cancellation);
        var watched = meter.Totals[^1] - start;
        Console.Error.WriteLine($"  Left alone, tracking was on for {watched.Tracked:0.0} of {watched.Seconds:0.0} s");
    }

    private async Task AwaitWakesAsync(int count, CancellationToken cancellation)
    {
        for (var wake = 0; wake < count && !meter.IsTracking; wake++)
        {
            await meter.MeasureAsync(Neighbour, cancellation);
            await RequireWakeAsync(cancellation);
            await meter.WaitForTrackingAsync(on: false, SettlingLimit, cancellation);
        }

        await meter.MeasureAsync(Neighbour, cancellation);
    }

    private async Task<OverheadResult> AcrossRestartsAsync(CancellationToken cancellation)
    {
        var restarts = new List<WindowPair>();
        while (restarts.Count < pairs)
        {
            var before = await meter.MeasureAsync(Neighbour, cancellation);
            await StartAgentAsync(cancellation);
            await meter.MeasureAsync(WarmingSeconds, cancellation);
            var during = await meter.MeasureAsync(TrackedSeconds, cancellation);
            await StopAgentAsync(cancellation);
            restarts.Add(new WindowPair(before, during, await meter.MeasureAsync(Neighbour, cancellation)));
        }

        return new OverheadResult(
            Usage.Sum(restarts.Select(pair => pair.During)), restarts, restarts.Average(pair => pair.Slowdown));
    }

    private async Task StartAgentAsync(CancellationToken cancellation)
    {
        await meter.StartAgentAsync(setup.Options, cancellation);
        await RequireWakeAsync(cancellation);
    }

    private async Task RequireWakeAsync(CancellationToken cancellation)
    {
        if (!await meter.WaitForTrackingAsync(on: true, WakeLimit, cancellation))
        {
            throw new LabException($"Tracking did not start in {WakeLimit} s:\n{string.Join('\n', meter.Log)}");
        }
    }

    /// <summary>An agent that is not reporting would look cheaper than it is.</summary>
    private async Task StopAgentAsync(CancellationToken cancellation)
    {
        await Patience.UntilAsync(
            "the agent's reports to reach the service",
            async token => await service.TryGetStatusAsync(token) is { Vms: [{ HasWorkingSetBytes: true }] },
            cancellation);
        await meter.StopAgentAsync(cancellation);
    }
}
