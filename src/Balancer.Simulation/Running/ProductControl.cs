using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Running;

/// <summary>Runs vmbal's own agents and controller on simulated guests, at the service's pace.</summary>
internal sealed class ProductControl : IHostControl
{
    private static readonly TimeSpan RoundPeriod = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan StatisticsPeriod = TimeSpan.FromSeconds(1);

    /// <summary>The agents and the service start with the run, and take this long to connect.</summary>
    private static readonly TimeSpan StartTime = TimeSpan.FromSeconds(1);

    private readonly Dictionary<int, double> _busySeconds = [];
    private readonly Dictionary<int, (VmDecision Decision, int Index)> _latest = [];
    private readonly PoolController _controller = new();
    private readonly PoolSettings _pool;
    private readonly SimulatedGuest[] _guests;
    private readonly SimulatedAgent?[] _agents;
    private readonly VmObservation[] _seen;
    private TimeSpan _dueAt = StartTime;

    /// <param name="disks">Those on which shrinks are paced.</param>
    public ProductControl(PoolSettings pool, SimulatedGuest[] guests, Random random, string[] disks)
    {
        (_pool, _guests) = (pool, guests);
        _agents = Array.ConvertAll(
            guests, guest => guest.Vm.Agent == AgentKind.None ? null : new SimulatedAgent(guest, random.Next()));
        _seen = Array.ConvertAll(guests, guest => new VmObservation(guest.Vm.Name)
        {
            Settings = guest.Vm.Settings,
            FullSize = guest.Vm.Memory,
            CanResize = true,
            Disks = disks,
        });
    }

    public List<Move> Moves { get; } = [];

    public void Step(TimeSpan now)
    {
        if (now < StartTime)
        {
            return;
        }

        var isUrgent = false;
        for (var vm = 0; vm < _guests.Length; vm++)
        {
            if (_agents[vm]?.Run(now) is { } report)
            {
                var guest = _guests[vm].Vm;
                var told = guest.Agent == AgentKind.Lying ? Liar.Tell(report, guest.Memory) : report;
                _seen[vm] = _seen[vm] with { Report = new(told, now) };
                isUrgent |= report.Urgent;
            }
        }

        if (now >= _dueAt)
        {
            _dueAt += RoundPeriod;
            Poll(now);
            RunRound(now);
        }
        else if (isUrgent)
        {
            RunRound(now);
        }
    }

    private static BalloonStatistics StatisticsOf(GuestKernel kernel)
    {
        var activity = kernel.ActivityAt(uptime: 0);
        return new BalloonStatistics
        {
            Free = kernel.Free,
            Available = kernel.Free + kernel.Resident - kernel.Anonymous,
            MajorFaults = (long)activity.SwapWaits,
            SwappedIn = ByteSize.FromPages(activity.SwapMisses),
            SwappedOut = ByteSize.FromPages(activity.SwapMisses) + kernel.SwappedOut,
        };
    }

    private static DiskCounters DiskOf(GuestKernel kernel)
    {
        var activity = kernel.ActivityAt(uptime: 0);
        var read = ByteSize.FromPages(activity.FilePagesRead + activity.SwapMisses);
        return new DiskCounters((long)activity.DiskReads, read, TimeSpan.FromSeconds(activity.DiskReadSeconds));
    }

    private double? ProcessorShareOf(int vm, TimeSpan now)
    {
        var busy = _guests[vm].Kernel.ActivityAt(uptime: 0).BusySeconds;
        var share = (busy - _busySeconds.GetValueOrDefault(vm)) / (now - _seen[vm].Statistics?.At)?.TotalSeconds;
        _busySeconds[vm] = busy;
        return share;
    }

    private void Poll(TimeSpan now)
    {
        for (var vm = 0; vm < _guests.Length; vm++)
        {
            var (kernel, statistics) = (_guests[vm].Kernel, _seen[vm].Statistics);
            var isRecent = now - statistics?.At < StatisticsPeriod;
            _seen[vm] = _seen[vm] with
            {
                Actual = new(kernel.Size, now),
                Statistics = isRecent ? statistics : new(StatisticsOf(kernel), now),
                Disk = isRecent ? _seen[vm].Disk : new(DiskOf(kernel), now),
                ProcessorShare = isRecent ? _seen[vm].ProcessorShare : ProcessorShareOf(vm, now),
            };
        }
    }

    /// <summary>The steps of one decision are one move, which ends where the last of them does.</summary>
    private void NoteStep(TimeSpan now, int vm, VmDecision decision, ByteSize target)
    {
        if (target == _guests[vm].Kernel.Target)
        {
            return;
        }

        if (_latest.TryGetValue(vm, out var latest) && ReferenceEquals(latest.Decision.Move, decision.Move))
        {
            Moves[latest.Index] = Moves[latest.Index] with { Target = target };
        }
        else
        {
            _latest[vm] = (decision, Moves.Count);
            Moves.Add(new Move(now, decision.Name, target, decision.Reason));
        }
    }

    private void RunRound(TimeSpan now)
    {
        foreach (var (vm, decision) in _controller.Step(now, _pool, _seen).Vms.Index())
        {
            if (decision.Send is { } target)
            {
                NoteStep(now, vm, decision, target);
                _guests[vm].Kernel.Target = target;
                _seen[vm] = _seen[vm] with { AcknowledgedTarget = new(target, now + TimeSpan.FromMilliseconds(1)) };
            }

            if (decision.MeasureNow)
            {
                _agents[vm]?.RequestMeasurement();
            }
        }
    }
}
