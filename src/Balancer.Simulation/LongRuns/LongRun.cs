using Balancer.Core.Sizes;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Simulation.LongRuns;

/// <summary>
/// Runs a host under one policy, from the fixed split on. Ticks are short while balloons move or work has just changed,
/// and grow while nothing happens.
/// </summary>
internal sealed class LongRun(LongHost host, string policy)
{
    private static readonly TimeSpan ShortestTick = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestTick = TimeSpan.FromSeconds(60);

    /// <summary>If given, every tick is this long.</summary>
    public TimeSpan? Tick { get; init; }

    /// <summary>Called after each tick, with its end.</summary>
    public Action<TimeSpan, IReadOnlyList<RunningVm>>? Watch { get; init; }

    public LongResult Run(CancellationToken cancellation)
    {
        RunningVm[] vms = [.. host.Vms.Zip(host.FairShares, (vm, size) => new RunningVm(vm, size))];
        var control = LongPolicies.Start(policy, host, vms);
        var (now, eventAt) = (TimeSpan.Zero, TimeSpan.Zero);
        var lent = new double[vms.Length];
        var shares = host.FairShares;
        while (now < host.Length)
        {
            cancellation.ThrowIfCancellationRequested();
            var until = EndOfTick(now, now - eventAt, vms, control.DueAt);
            var (seconds, isEventful) = ((until - now).TotalSeconds, false);
            now = until;
            for (var vm = 0; vm < vms.Length; vm++)
            {
                vms[vm].Run(now, seconds);
                isEventful |= vms[vm].FollowDemand(now) || vms[vm].Model.LastChange != 0;
                lent[vm] += Math.Max(0, shares[vm].MiB - vms[vm].Model.Size) * seconds;
            }

            isEventful |= control.Step(now);
            eventAt = isEventful ? now : eventAt;
            Watch?.Invoke(now, vms);
        }

        return new LongResult([.. vms.Select((vm, index) => ResultOf(vm, lent[index]))]);
    }

    private LongVmResult ResultOf(RunningVm vm, double lentMiBSeconds) =>
        new(vm.Plan.Name, vm.Guest.Work, vm.WorkSeconds, vm.Plan.Settings.Shares)
        {
            Kills = vm.Guest.OomKills,
            MeanLent = ByteSize.FromMiB(lentMiBSeconds / host.Length.TotalSeconds),
        };

    private TimeSpan EndOfTick(TimeSpan now, TimeSpan quietFor, RunningVm[] vms, TimeSpan dueAt)
    {
        if (Tick is { } tick)
        {
            return now + tick;
        }

        var end = Math.Min((now + quietFor).Ticks, (now + LongestTick).Ticks);
        end = Math.Min(end, Math.Min(dueAt.Ticks, vms.Min(vm => vm.NextChangeAt).Ticks));
        return new TimeSpan(Math.Min(Math.Max(end, (now + ShortestTick).Ticks), host.Length.Ticks));
    }
}
