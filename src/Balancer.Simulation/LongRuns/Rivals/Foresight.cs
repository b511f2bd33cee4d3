using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Planning.Plans.Optimising;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Simulation.LongRuns.Rivals;

/// <summary>
/// The clairvoyant of long runs. It knows every guest's true curve and all its future work. It pays for its refills
/// and its balloons' travel, and keeps promises 2 and 3. It plans one step of demand ahead, so it is no strict bound.
/// </summary>
internal sealed class Foresight(LongHost host, IReadOnlyList<RunningVm> vms) : IBaseline
{
    private const int Steps = 48;

    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    private readonly ByteSize[] _shares = host.FairShares;
    private readonly VmLimits[] _limits = host.Limits;

    public TimeSpan Period => TimeSpan.Zero;

    public bool LooksInside => false;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        var returns = vms.Select(vm => NextReturn(now, vm)).ToList();
        ByteSize[] least = [.. returns.Select((next, vm) => Least(now, vm, next))];
        var sizes = new Rationing(least, host.Pool);
        var choices = Optimiser.Choose([.. returns.Select((next, vm) => Menu(now, vm, least[vm], next))], sizes.Left);
        for (var vm = 0; vm < choices.Length; vm++)
        {
            sizes.Give(vm, choices[vm].Cost);
        }

        sizes.Serve(vm => guests[vm].Size);
        sizes.Serve(vm => _limits[vm].Max);
        return [.. guests.Select((_, vm) => (ByteSize?)sizes[vm])];
    }

    private Return? NextReturn(TimeSpan now, RunningVm vm)
    {
        DemandStep? found = null;
        foreach (var step in vm.LaterSteps.Append(new DemandStep(host.Length, 0)))
        {
            if (found is { } start)
            {
                return new Return(start.At, start.Set, step.At - start.At);
            }

            found = step.Set > vm.Step.Set && step.At < host.Length && step.At > now ? step : null;
        }

        return null;
    }

    private ByteSize Least(TimeSpan now, int index, Return? next)
    {
        var (vm, share, limits) = (vms[index], _shares[index].MiB, _limits[index]);
        var hasNet = vm.Plan.Settings.Min is not null;
        var least = Math.Max(vm.Guest.Floor, hasNet ? limits.Min.MiB : Math.Max(limits.Min.MiB, share - vm.Plan.Swap));
        if (host.MaxSlowdown is not { } limit)
        {
            return MiB(least).RoundedUp().AtMost(_shares[index]);
        }

        var speed = vm.Guest.SpeedAt(share) * (1 - limit);
        var tolerable = Sizes(least, share).FirstOrDefault(size => vm.Guest.SpeedAt(size) >= speed, share);
        if (next is { } job)
        {
            var wanted = Math.Min(share, vm.Plan.Overhead + job.Set);
            var isDailyRefill = job.At - vm.Step.At + job.Lasts >= Day;
            var refill = isDailyRefill ? wanted : limit * job.Lasts.TotalSeconds * vm.Plan.DiskSpeed;
            var held = vm.Plan.Overhead + vm.Guest.Hot + vm.Guest.Cache;
            var travel = wanted / vms.Min(other => other.Plan.BalloonSpeed);
            var isDue = (job.At - now).TotalSeconds <= travel;
            tolerable = Math.Max(tolerable, isDue ? wanted : Math.Min(held, wanted - refill));
        }

        return MiB(tolerable).RoundedUp().AtMost(_shares[index]);
    }

    /// <summary>
    /// Memory is worth the speed that it buys now, and the refill that it saves when the work returns.
    /// </summary>
    private Option[] Menu(TimeSpan now, int index, ByteSize least, Return? next)
    {
        var vm = vms[index];
        var needs = vm.Plan.Overhead + vm.Step.Set;
        var kept = vm.Plan.Overhead + Math.Min(next?.Set ?? 0, vm.Guest.Hot + vm.Guest.Cache);
        var perMiB = next is { } job ? 1 / vm.Plan.DiskSpeed / Math.Max(1, (job.At - now).TotalSeconds) : 0;
        var top = Math.Min(_limits[index].Max.MiB, Math.Ceiling(Math.Max(needs, kept)) + 1);

        List<Option> options = [default];
        foreach (var size in Sizes(least.MiB, top).Append(Math.Min(top, Math.Ceiling(needs) + 1)).Order())
        {
            var option = new Option(MiB(size).RoundedUp() - least, ValueAt(size) - ValueAt(least.MiB));
            if (option.Value > options[^1].Value && option.Cost > options[^1].Cost)
            {
                options.Add(option);
            }
        }

        return [.. options];

        double ValueAt(double size) => _limits[index].Weight
            * (Math.Log(vm.Guest.SpeedAt(size)) - Math.Log(1 + (perMiB * Math.Max(0, kept - Math.Max(size, needs)))));
    }

    private static IEnumerable<double> Sizes(double from, double to) =>
        Enumerable.Range(0, Steps + 1).Select(step => double.Lerp(from, to, (double)step / Steps));

    private readonly record struct Return(TimeSpan At, double Set, TimeSpan Lasts);
}
