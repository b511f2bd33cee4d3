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
    private const double FirstSize = 1.2;
    private const double Step = 0.05;
    private const double LastSize = 0.5;

    /// <summary>A guest pages if its reads, at its full pace, would keep the disk busy this much.</summary>
    private const double Paging = 0.05;

    private const int WindowSeconds = 3;
    private const int WindowsToSettle = 7;

    private static readonly TimeSpan Watch = TimeSpan.FromSeconds(30);

    public override async Task<Func<ReportLog, Task<LiveResult>>> PrepareAsync(
        LabGuest guest, CancellationToken cancellation)
    {
        var job = await GuestJob.StartAsync(guest, Script, cancellation);

        // Filling has marked every page as used, so a guest's first reclaim would take them at random.
        await guest.Shell.RunAsync("for bits in /proc/*/clear_refs; do echo 1 >$bits; done 2>&1; true", cancellation);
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

    /// <returns>The reads from all disks, and the ticks spent outside the kernel.</returns>
    private static async Task<(int Reads, int Work)> WatchWindowAsync(LabGuest guest, CancellationToken cancellation)
    {
        var script = $$"""
            count() {
                reads=0; for disk in /sys/block/vd*/stat; do read n _ <$disk; reads=$((reads + n)); done
                read _ work _ </proc/stat
            }
            count; set -- $reads $work; sleep {{WindowSeconds}}; count; echo $((reads - $1)) $((work - $2))
            """;
        var counts = (await guest.Shell.RunAsync(script, cancellation)).Split(' ');
        return (int.Parse(counts[0], CultureInfo.InvariantCulture), int.Parse(counts[1], CultureInfo.InvariantCulture));
    }

    /// <returns>Null if it pages at the first size already.</returns>
    private async Task<double?> FindKneeAsync(
        LabGuest guest, double needMiB, List<string> steps, CancellationToken cancellation)
    {
        double? knee = null;
        var (_, fullWork) = await WatchWindowAsync(guest, cancellation);
        for (var factor = FirstSize; factor >= LastSize; factor -= Step)
        {
            var size = ByteSize.Min(ByteSize.FromMiB(Math.Round(needMiB * factor)), Spec.Memory);
            await guest.Balloon.ResizeAsync(size, cancellation);
            if (!await SettlesAsync(guest, size, fullWork, steps, cancellation))
            {
                break;
            }

            knee = size.MiB;
        }

        return knee;
    }

    /// <summary>
    /// A guest that thrashes may read little, since it waits for writes or for the host. So its reads are held against
    /// the work that it did meanwhile.
    /// </summary>
    private async Task<bool> SettlesAsync(
        LabGuest guest, ByteSize size, double fullWork, List<string> steps, CancellationToken cancellation)
    {
        for (var window = 0; window < WindowsToSettle; window++)
        {
            var (reads, work) = await WatchWindowAsync(guest, cancellation);
            var pace = Math.Min(work / fullWork, 1);
            steps.Add($"{size}: {reads / WindowSeconds} reads a second at a pace of {pace:0%}");
            if (reads < Spec.Iops * Paging * WindowSeconds * pace)
            {
                return true;
            }
        }

        return false;
    }
}
