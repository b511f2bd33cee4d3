using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Host.Api.Admitting;

/// <summary>An hour in which some VM would have lost too much.</summary>
/// <param name="Vm">The one that would have lost most.</param>
/// <param name="Lacked">The most by which that VM was below its need.</param>
internal sealed record ShortHour(DateTimeOffset Start, string Vm, double Slowdown, ByteSize Lacked);

/// <summary>Runs the controller over a recorded host from which a new VM has taken its whole size.</summary>
/// <param name="limit">The share of an hour that any VM may lose. Null leaves each VM its own limit.</param>
internal sealed class HourlyReplay(RecordedHost host, double? limit, CancellationToken cancellation)
{
    /// <summary>The search for the largest size ends when that is known to within this share of the pool.</summary>
    private const double Precision = 0.02;

    /// <summary>With its limit lifted a VM may be slowed for another's sake, but a new VM still has to fit.</summary>
    private const double DefaultLimit = Planning.Control.PoolSettings.DefaultMaxSlowdown;

    /// <summary>What is left with every VM at its minimum.</summary>
    public ByteSize Room { get; } = host.Model.Pool - host.Model.Limits.Total(vm => vm.Min);

    /// <summary>Oldest first.</summary>
    /// <param name="size">At most <see cref="Room"/>.</param>
    public List<ShortHour> ShortHours(ByteSize size) => Run(size, endsAtTheFirst: false);

    /// <summary>By bisection, which takes a smaller VM to fit wherever a larger one does.</summary>
    public ByteSize Largest(ByteSize fits, ByteSize tooLarge)
    {
        var precision = (host.Model.Pool * Precision).AtLeast(SizeArithmetic.Grain * 2);

        // The answer is mostly just under what the busiest moment leaves, and trying there first saves runs.
        var left = host.Model.Pool - PeakNeed();
        ByteSize[] likely = [left, left - precision.RoundedDown(), left + precision.RoundedDown()];
        while (tooLarge - fits > precision)
        {
            var size = likely.FirstOrDefault(one => one > fits && one < tooLarge, (fits + tooLarge) / 2);
            (fits, tooLarge) = Run(size, endsAtTheFirst: true).Count == 0 ? (size, tooLarge) : (fits, size);
        }

        return fits.RoundedDown();
    }

    /// <summary>The most that the VMs needed at one time, each at least its minimum.</summary>
    private ByteSize PeakNeed()
    {
        var least = Array.ConvertAll(host.Model.Limits, vm => vm.Min.MiB);
        var (needs, peak) = (new double[least.Length], 0.0);
        var changes = host.Model.Vms.SelectMany((vm, index) => vm.Demand.Select(step => (Vm: index, Step: step)));
        foreach (var moment in changes.GroupBy(change => change.Step.At).OrderBy(moment => moment.Key))
        {
            foreach (var (vm, step) in moment)
            {
                needs[vm] = Math.Max(step.Set, least[vm]);
            }

            peak = Math.Max(peak, needs.Sum());
        }

        return ByteSize.FromMiB(peak).RoundedUp();
    }

    private double LimitOf(LongVm vm) =>
        limit ?? ((vm.Settings.MaxSlowdown ?? host.Model.MaxSlowdown) is < 1 and { } own ? own : DefaultLimit);

    private List<ShortHour> Run(ByteSize size, bool endsAtTheFirst)
    {
        var (vms, span) = (host.Model.Vms, Math.Min(host.Model.Length.TotalSeconds, TimeSpan.SecondsPerHour));
        var losses = new (double Seconds, double LackedMiB)[vms.Count];
        var (hour, last) = (DateTimeOffset.MinValue, TimeSpan.Zero);
        var limits = vms.Select(LimitOf).ToList();
        Dictionary<DateTimeOffset, ShortHour> found = [];
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        try
        {
            if (vms.Count > 0)
            {
                var smaller = host.Model with { Pool = host.Model.Pool - size };
                new LongRun(smaller, Policies.Vmbal) { Watch = Count }.Run(ending.Token);
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // One hour was enough.
        }

        return [.. found.Values.OrderBy(one => one.Start)];

        void Count(TimeSpan now, IReadOnlyList<RunningVm> running)
        {
            var start = Resolution.Hourly.StartOf(host.Period.Since + last);
            if (start != hour)
            {
                hour = start;
                Array.Clear(losses);
            }

            for (var index = 0; index < losses.Length; index++)
            {
                // Only the lack of memory counts. What a guest reads for the first time is no fault of the new VM.
                var guest = running[index].Guest;
                var lost = losses[index].Seconds + ((1 - guest.SpeedAt(guest.Size)) * (now - last).TotalSeconds);
                losses[index] = (lost, Math.Max(losses[index].LackedMiB, guest.WorkingSet - guest.Size));
                if (lost / span > Math.Max(limits[index], found.GetValueOrDefault(hour)?.Slowdown ?? 0))
                {
                    found[hour] = new(hour, vms[index].Name, lost / span, ByteSize.FromMiB(losses[index].LackedMiB));
                }
            }

            last = now;
            if (endsAtTheFirst && found.Count > 0)
            {
                ending.Cancel();
            }
        }
    }
}
