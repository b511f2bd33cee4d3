using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Live;

/// <summary>A case that runs vmbal-load through some phases.</summary>
internal abstract record PacedCase(string Name, GuestSpec Spec, string Load, Phase[] Phases) : LiveCase(Name, Spec)
{
    public override async Task<Func<ReportLog, Task<LiveResult>>> PrepareAsync(
        LabGuest guest, CancellationToken cancellation)
    {
        var load = await RunningLoad.PrepareAsync(guest, $"{Load} {string.Join<Phase>(' ', Phases)}", cancellation);
        return async log =>
        {
            var seconds = new List<WorkSample>();
            var reports = await log.DuringAsync(RunAsync(load, seconds, cancellation));
            var pace = (double)seconds.Sum(one => one.Done) / seconds.Sum(one => one.Offered);
            return Judge(reports) with { Pace = pace };
        };
    }

    protected abstract LiveResult Judge(List<Moment> reports);

    private async Task RunAsync(RunningLoad load, List<WorkSample> seconds, CancellationToken cancellation)
    {
        await load.GoAsync(cancellation);

        // It stops short of the load's end, which the last report must not show.
        while (seconds.Count < Phases.Sum(phase => phase.Seconds) - 1)
        {
            seconds.Add(await load.NextAsync(cancellation) ?? throw new LabException("The load ended early."));
        }
    }
}
