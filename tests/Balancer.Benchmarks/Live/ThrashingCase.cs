using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Live;

/// <summary>
/// A flat-out load that does not fit, before, with and after the agent. The disk sets its speed, so the agent's memory
/// counts as well as its work.
/// </summary>
internal sealed record ThrashingCase(string Name, GuestSpec Spec, string Load, int SetMiB, int RoomMiB)
    : LiveCase(Name, Spec)
{
    private const double WorstSlowdown = 0.02;
    private const int SettlingSeconds = 15;
    private const int MeasuredSeconds = 25;

    public override async Task<Func<ReportLog, Task<LiveResult>>> PrepareAsync(
        LabGuest guest, CancellationToken cancellation)
    {
        var size = await guest.ReadUnavailableAsync(cancellation) + ByteSize.FromMiB(RoomMiB);
        var load = await RunningLoad.PrepareAsync(guest, $"{Load} 3600:{SetMiB}:max", cancellation);
        await guest.Balloon.ResizeAsync(size, cancellation);
        await load.GoAsync(cancellation);
        var started = TimeProvider.System.GetTimestamp();
        var before = await MeasureAsync();
        return async log =>
        {
            var measuring = MeasureAsync();
            var reports = await log.DuringAsync(measuring);
            await guest.Shell.RunAsync("kill $(pidof vmbal-agent)", cancellation);
            var (with, after, measured) = (await measuring, await MeasureAsync(), reports[^1].WorkingSetMiB ?? 0);
            return new LiveResult(SetMiB, measured, (measured / SetMiB) - 1, reports)
            {
                Slowdown = 1 - (with / ((before + after) / 2)),
                Log = $"Operations a second: {before:0} before, {with:0} with the agent, {after:0} after.",
            };
        };

        async Task<double> MeasureAsync()
        {
            var from = TimeProvider.System.GetElapsedTime(started).TotalSeconds + SettlingSeconds;
            var done = new List<long>();
            while (done.Count < MeasuredSeconds)
            {
                var sample = await load.NextAsync(cancellation) ?? throw new LabException("The load ended early.");
                done.AddRange(sample.Second > from ? [sample.Done] : []);
            }

            return done.Average();
        }
    }

    public override IEnumerable<string> FindShortfalls(LiveResult result) =>
        result.Slowdown > WorstSlowdown ? [$"is slowed by more than {WorstSlowdown:0%}"] : [];
}
