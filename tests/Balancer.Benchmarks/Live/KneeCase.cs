using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Live;

/// <summary>
/// A real program, flat out. What the agent says that the guest needs is held against the smallest size at which it
/// is then found to run without paging. The last step leaves it thrashing.
/// </summary>
/// <param name="Script">Prints "ready", and then runs until it is killed.</param>
internal sealed record KneeCase(string Name, GuestSpec Spec, string Script) : LiveCase(Name, Spec)
{
    // In multiples of what the agent said.
    private const double FirstSize = 1.3;
    private const double Step = 0.05;
    private const double LastSize = 0.5;

    /// <summary>A guest pages if its reads keep the disk busy for this share of the time.</summary>
    private const double Paging = 0.05;

    private const int WindowSeconds = 3;
    private const int WindowsToSettle = 7;

    private static readonly TimeSpan Watch = TimeSpan.FromSeconds(45);

    public override async Task<Func<ReportLog, Task<LiveResult>>> PrepareAsync(
        LabGuest guest, CancellationToken cancellation)
    {
        var job = await GuestJob.StartAsync(guest, Script, cancellation);
        return async log =>
        {
            var said = (await log.DuringAsync(Task.Delay(Watch, TimeProvider.System, cancellation)))[^1];
            var need = said.OverheadMiB + (said.WorkingSetMiB ?? throw new LabException("There is no curve."));
            var steps = new List<string>();
            var shrinking = FindKneeAsync(guest, need, steps, cancellation);
            var reports = await log.DuringAsync(shrinking);

            // A program that was killed reads nothing either.
            await job.SignalAsync("CONT", cancellation);
            var knee = await shrinking;
            return new LiveResult(knee, need, (need / knee) - 1, reports)
            {
                Confidence = said.Confidence,
                Log = string.Join('\n', steps),
            };
        };
    }

    public override IEnumerable<string> FindShortfalls(LiveResult result) =>
        result.Error is { } error && Math.Abs(error) <= ReuseCase.WorstError
            ? []
            : [$"is not within {ReuseCase.WorstError:0%} of the knee"];

    /// <returns>Null if it pages at the first size already.</returns>
    private async Task<double?> FindKneeAsync(
        LabGuest guest, double needMiB, List<string> steps, CancellationToken cancellation)
    {
        double? knee = null;
        for (var factor = FirstSize; factor >= LastSize; factor -= Step)
        {
            var size = ByteSize.Min(ByteSize.FromMiB(Math.Round(needMiB * factor)), Spec.Memory);
            await guest.Balloon.ResizeAsync(size, cancellation);
            if (!await SettlesAsync(guest, size, steps, cancellation))
            {
                break;
            }

            knee = size.MiB;
        }

        return knee;
    }

    private async Task<bool> SettlesAsync(
        LabGuest guest, ByteSize size, List<string> steps, CancellationToken cancellation)
    {
        var script = $$"""
            reads() { total=0; for disk in /sys/block/vd*/stat; do read n _ <$disk; total=$((total + n)); done; }
            reads; before=$total; sleep {{WindowSeconds}}; reads; echo $((total - before))
            """;
        for (var window = 0; window < WindowsToSettle; window++)
        {
            var reads = int.Parse(await guest.Shell.RunAsync(script, cancellation), CultureInfo.InvariantCulture);
            steps.Add($"{size}: {reads / WindowSeconds} reads a second");
            if (reads < Spec.Iops * Paging * WindowSeconds)
            {
                return true;
            }
        }

        return false;
    }
}
