using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.Planning.Guard.Nets;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Host.Api.Admitting;

/// <summary>Today's pool and settings, with what the VMs needed over a period of the record.</summary>
/// <param name="Model">Its pool is what reservations and the VMs that are left out leave over.</param>
/// <param name="LeftOut">The VMs that cannot be replayed. Each counts at the most that it had.</param>
internal sealed record RecordedHost(Period Period, LongHost Model, IReadOnlyList<string> LeftOut)
{
    /// <summary>Needs are rounded up to this share of the VM, since each change costs the replay many rounds.</summary>
    private const double NeedGrain = 0.01;

    private static readonly TimeSpan LongestFinePeriod = TimeSpan.FromHours(2);

    /// <returns>Null if the period has no record.</returns>
    public static RecordedHost? Read(Record record, Period period, PoolSnapshot pool)
    {
        var isFine = period.Length <= LongestFinePeriod && record.Oldest(Resolution.Fine) <= period.Since;
        Dictionary<int, Course> courses = [];
        List<DateTimeOffset> times = [];
        foreach (var frame in record.Frames(isFine ? Resolution.Fine : Resolution.Coarse, period))
        {
            foreach (var (key, sample) in frame.Vms)
            {
                courses.TryAdd(key, new Course(times.Count));
                courses[key].Add(times.Count, sample);
            }

            times.Add(frame.Start > period.Since ? frame.Start : period.Since);
        }

        if (times.Count == 0)
        {
            return null;
        }

        var running = pool.Vms.Select(vm => (Vm: vm, Course: TakeCourseOf(vm))).ToList();
        var leftOut = running.FindAll(one => !CanReplay(one.Vm, one.Course));
        var stopped = courses.Select(vm => (record.Vms[vm.Key].Name, vm.Key, Course: vm.Value));
        List<LongVm> vms =
        [
            .. running.Except(leftOut).Select(one => Running(one.Vm, one.Course!, times)),
            .. stopped.Select(vm => Stopped($"{vm.Name} ({vm.Key}, not running)", vm.Course, times)),
        ];
        var held = leftOut.Total(one => one.Vm.Facts.Size!.Value.AtLeast(one.Course?.Largest ?? ByteSize.Zero));
        var room = pool.Settings.Size.Beyond(pool.Round.Reserved + held);
        var model = new LongHost("record", room, period.Until - times[0], vms)
        {
            MaxSlowdown = pool.Settings.MaxSlowdown,
        };
        return new RecordedHost(period with { Since = times[0] }, model, leftOut.ConvertAll(one => one.Vm.Name));

        Course? TakeCourseOf(VmSnapshot vm) =>
            record.Vms.Find(vm.Name) is { } known && courses.Remove(known.Key, out var course) ? course : null;
    }

    private static bool CanReplay(VmSnapshot vm, Course? course) =>
        course?.Peak is not null && !vm.Facts.Settings.OptsOut && Obstacles.Describe(vm.Facts) is null;

    private static LongVm Running(VmSnapshot vm, Course course, List<DateTimeOffset> times)
    {
        var full = vm.Facts.FullSize!.Value;
        var swap = vm.Decision.Lending switch
        {
            { Net: Net.DeflateOnOom or Net.StatedMinimum } => full,
            { Limit: LendingLimit.CommitLimit } => ByteSize.Zero,
            _ => vm.Figures?.Net?.SwapFree ?? vm.Facts.Settings.Swap ?? ByteSize.Zero,
        };

        // It is here to stay, so before it first ran it counts as busy.
        return new LongVm(vm.Name, full.MiB, DemandOf(course, times, vm.Decision.Limits?.Max ?? full, course.Peak))
        {
            Settings = vm.Facts.Settings with { BootHold = TimeSpan.Zero },
            Swap = swap.MiB,
        };
    }

    /// <summary>It may be one that runs each night, so it counts for as long as it ran.</summary>
    private static LongVm Stopped(string name, Course course, List<DateTimeOffset> times) =>
        new(name, course.Full.MiB, DemandOf(course, times, course.Full, beforeItRan: null))
        {
            Settings = new VmSettings { BootHold = TimeSpan.Zero, Min = SizeArithmetic.Grain },
        };

    private static List<DemandStep> DemandOf(
        Course course, List<DateTimeOffset> times, ByteSize most, ByteSize? beforeItRan)
    {
        var grain = Math.Ceiling(most.MiB * NeedGrain);
        List<DemandStep> steps = [];
        foreach (var (index, time) in times.Index())
        {
            var need = index < course.FirstStep ? beforeItRan : course.NeedIn(index);
            var set = need is { } size ? Math.Min(Math.Ceiling(size.MiB / grain) * grain, most.MiB) : 0;
            if (steps.Count == 0 || steps[^1].Set != set)
            {
                steps.Add(new DemandStep(time - times[0], set, Works: set > 0));
            }
        }

        return steps;
    }

    /// <summary>One VM's needs, by the number of the step.</summary>
    private sealed class Course(int firstStep)
    {
        private readonly Dictionary<int, ByteSize?> _needs = [];

        public int FirstStep => firstStep;

        /// <summary>Null if its need was never known.</summary>
        public ByteSize? Peak { get; private set; }

        public ByteSize Largest { get; private set; }

        public ByteSize Full { get; private set; }

        public void Add(int step, VmSample sample)
        {
            _needs[step] = sample.NeedSeconds > 0 ? sample.Need : null;
            Peak = sample.NeedSeconds > 0 ? sample.Need.AtLeast(Peak ?? ByteSize.Zero) : Peak;
            (Largest, Full) = (Largest.AtLeast(sample.Size), sample.Full.RoundedUp());
        }

        /// <summary>Null where it did not run. A need that is not known is its highest.</summary>
        public ByteSize? NeedIn(int step) => _needs.TryGetValue(step, out var need) ? need ?? Peak ?? Largest : null;
    }
}
