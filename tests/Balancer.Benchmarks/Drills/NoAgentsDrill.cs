using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Drills;

/// <summary>A thrashing guest beside an idle one, with balloon statistics and stated swap alone.</summary>
internal static class NoAgentsDrill
{
    private const int Rate = 40_000;
    private const int SecondsForRelief = 30;
    private const int SecondsMeasured = 5;
    private const double RelievedSpeed = 0.9;
    private const double ThrashingSpeed = 0.5;

    private static readonly ByteSize Pool = ByteSize.FromMiB(640);

    public static async Task<DrillResult> RunAsync(DrillSetting setting, CancellationToken cancellation)
    {
        GuestSpec[] specs = [new() { Name = "thrashing" }, new() { Name = "idle", Stated = [("swap", "1GiB")] }];
        await using var stage = await Stage.BootAsync(setting, Pool, specs, cancellation);
        var load = await RunningLoad.PrepareAsync(stage.Guests[0], $"anon 900:300:{Rate}", cancellation);
        await Task.WhenAll(stage.Guests.Select(guest => guest.Balloon.ResizeAsync(Pool / 2, cancellation)));
        await load.GoAsync(cancellation);

        // The service finds guests that are past their boot hold, as after a restart, and must not start another.
        var before = await MeasureAsync(load, (int)setting.BootHold.TotalSeconds, cancellation);
        await stage.StartServiceAsync();
        await stage.TimeResumptionAsync(stage.Guests[0], () => Task.CompletedTask);
        var after = await MeasureAsync(load, SecondsForRelief, cancellation);

        return await stage.FinishAsync() with
        {
            Remark = $"From {before:0%} to {after:0%} of its work, at {stage.SizeOf(stage.Guests[0])}",
            OwnMisses = before < ThrashingSpeed && after >= RelievedSpeed
                ? []
                : [$"its work did not go from under {ThrashingSpeed:0%} to {RelievedSpeed:0%}"],
        };
    }

    /// <summary>Reads so many seconds of the load, and returns its speed in the last few.</summary>
    private static async Task<double> MeasureAsync(RunningLoad load, int seconds, CancellationToken cancellation)
    {
        var done = new List<long>();
        while (done.Count < seconds)
        {
            done.Add((await load.NextAsync(cancellation) ?? throw new LabException("The load has ended.")).Done);
        }

        return done.TakeLast(SecondsMeasured).Average() / Rate;
    }
}
