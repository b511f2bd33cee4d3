using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Hypervisors;
using Balancer.Simulation.Faults;
using Balancer.Simulation.Model;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>The fault simulation, with every size and target passing through the back end for static memory.</summary>
public sealed class FaultTests
{
    private static readonly int Seeds =
        int.TryParse(Environment.GetEnvironmentVariable("VMBAL_HYPERV_SEEDS"), out var seeds) ? seeds : 20;

    [Fact]
    public void Promises_HoldThroughTheBackEnd()
    {
        var jobs = 0;
        foreach (var seed in Enumerable.Range(1, Seeds))
        {
            using var backEnd = new HyperVBackEnd(seed);

            var result = new FaultRun(seed, TimeSpan.FromMinutes(15)) { BackEnd = backEnd }.Run();

            Assert.True(result.Broken is null, result.Broken is null ? "" : result.Tell());
            Assert.Empty(backEnd.HyperV.Violations);
            jobs += backEnd.HyperV.Changes;
        }

        Assert.True(jobs > 10 * Seeds, $"Only {jobs} resizes were made.");
    }

    /// <summary>A job tells the model guest its target, and ends when the guest arrives or stands still.</summary>
    private sealed class HyperVBackEnd(int seed) : IBackEnd, IDisposable
    {
        /// <summary>Hyper-V moves in 2 MiB and the models in 1, so each of their MiB is two here.</summary>
        private const double Scale = 2;

        private static readonly TimeSpan JobPatience = TimeSpan.FromSeconds(3);

        private readonly FakeTimeProvider _time = new();
        private readonly Dictionary<ModelVm, Link> _links = [];

        public HyperVStandIn HyperV { get; } = new();

        public VmObservation Observe(TimeSpan now, ModelVm vm)
        {
            if (vm.Seen.Actual is not { } actual)
            {
                return vm.Seen;
            }

            var link = _links[vm] = _links.GetValueOrDefault(vm) ?? NewLink(vm);
            link.Machine ??= HyperV.Open(link.Guest, _time);
            link.Guest.Usage = (ulong)Math.Ceiling((actual.Value.MiB * Scale) - 1e-6);
            link.Guest.State = vm.CanResize ? StandInVm.Running : StandInVm.Paused;
            FollowJob(now, vm, link, actual.At);

            var reading = Try(() => link.Machine.ReadAsync(default).GetAwaiter().GetResult());

            // The checkers count fractions of a MiB, which MemoryUsage cannot carry.
            var size = reading?.Size.MiB == link.Guest.Usage ? actual.Value : reading?.Size / Scale;
            link.Seen = size is { } known ? new(known, actual.At) : link.Seen;
            return vm.Seen with
            {
                Actual = link.Seen,
                FullSize = reading?.FullSize / Scale ?? vm.Seen.FullSize,
                CanResize = reading is { Obstacle: null },
                AcknowledgedTarget = link.Acknowledged,
            };
        }

        public ByteSize? Relay(TimeSpan now, ModelVm vm, ByteSize? target)
        {
            if (_links.GetValueOrDefault(vm) is not { Machine: { } machine } link)
            {
                return null;
            }

            if (target is { } size && Try(() => Resize(machine, size * Scale)) is not null)
            {
                link.Acknowledged = new(size, now + TimeSpan.FromMilliseconds(1));
            }

            if (link.Guest.Job is not { } job || job == link.Job)
            {
                return null;
            }

            (link.Job, link.MovedAt, link.StoppedAt) = (job, now, null);
            return ByteSize.FromMiB(job.Quantity / Scale);
        }

        public bool IsBusyWith(ModelVm vm) => _links.GetValueOrDefault(vm)?.Guest.Job is not null;

        public void Restart()
        {
            foreach (var link in _links.Values)
            {
                (link.Machine, link.Seen, link.Acknowledged) = (null, null, null);
            }
        }

        public void Dispose() => HyperV.Dispose();

        private static IVirtualMachine Resize(IVirtualMachine machine, ByteSize size)
        {
            machine.ResizeAsync(size, default).GetAwaiter().GetResult();
            return machine;
        }

        private static T? Try<T>(Func<T> call)
            where T : class
        {
            try
            {
                return call();
            }
            catch (HypervisorException)
            {
                return null;
            }
        }

        private static void FollowJob(TimeSpan now, ModelVm vm, Link link, TimeSpan readAt)
        {
            (link.MovedAt, link.Size) = (vm.Size != link.Size || vm.HasTargetOnTheWay ? now : link.MovedAt, vm.Size);
            if (link.Guest.Job is not { } job || job != link.Job || vm.HasTargetOnTheWay)
            {
                return;
            }

            if (link.StoppedAt is null && (vm.Size * Scale == job.Quantity || now - link.MovedAt > JobPatience))
            {
                (link.StoppedAt, vm.Target) = (now, vm.Size);
            }

            if (readAt >= link.StoppedAt)
            {
                link.Guest.EndJobAt(link.Guest.Usage, fails: link.Guest.Usage != job.Quantity);
            }
        }

        private Link NewLink(ModelVm vm)
        {
            var guest = HyperV.Add(vm.Name, (ulong)(vm.Full * Scale));
            (guest.HoldsJobs, guest.KeepsRequest) = (true, seed % 2 == 0);
            return new Link(guest);
        }

        private sealed class Link(StandInVm guest)
        {
            public StandInVm Guest => guest;

            public IVirtualMachine? Machine { get; set; }

            public Timed<ByteSize>? Seen { get; set; }

            public Timed<ByteSize>? Acknowledged { get; set; }

            public StandInJob? Job { get; set; }

            public double Size { get; set; }

            public TimeSpan MovedAt { get; set; }

            public TimeSpan? StoppedAt { get; set; }
        }
    }
}
