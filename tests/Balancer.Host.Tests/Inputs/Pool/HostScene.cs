using Balancer.Core.Sizes;
using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Observing;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Control;
using Balancer.Simulation.Model;
using Balancer.V1;
using PoolSettings = Balancer.Planning.Control.PoolSettings;

namespace Balancer.Host.Tests.Inputs.Pool;

/// <summary>The real sizer and controller over model VMs, whose sizes drive a generated /proc. Sizes in GiB.</summary>
internal sealed class HostScene : IDisposable
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(500);

    private readonly PoolController _controller = new();
    private readonly PoolSizer _sizer;
    private readonly double _total;
    private readonly HostConfig _config;
    private TimeSpan _now;

    public HostScene(double total, HostConfig config, params SceneVm[] vms)
    {
        (_total, _config, Vms) = (total, config, vms);
        _sizer = new PoolSizer(Tree.Sensors);
        foreach (var (index, _) in vms.Index().Where(vm => vm.Item.UsesKvm))
        {
            Tree.GiveKvm(index);
        }
    }

    public KernelTree Tree { get; } = new();

    public SceneVm[] Vms { get; }

    /// <summary>What the host's kernel and programs use.</summary>
    public double OwnUse { get; set; } = 1;

    public double HugePages { get; set; }

    /// <summary>Not available, whatever it counts as.</summary>
    public double Cache { get; set; }

    /// <summary>What has left the VMs' processes, but stays in huge pages until the host needs it.</summary>
    public Func<double> Holes { get; init; } = () => 0;

    /// <summary>What KSM saves.</summary>
    public double Merged { get; set; }

    public double Available =>
        _total - OwnUse - HugePages - Cache - Holes() + Merged - Vms.Sum(vm => vm.Holds);

    public double LeastAvailable { get; private set; } = double.MaxValue;

    public double Pool => ByteSize.FromKiB((long)Status.PoolBytes / 1024).GiB;

    public GetStatusResponse Status { get; private set; } = new();

    public PoolOutlook? Outlook { get; private set; }

    /// <summary>What each VM counts at.</summary>
    public List<double> Counted { get; private set; } = [];

    /// <summary>Each size that the pool has had, in order.</summary>
    public List<double> Pools { get; } = [];

    public void Run(double seconds, Action<double>? beforeEachRound = null)
    {
        for (var start = _now; (_now - start).TotalSeconds < seconds; _now += Tick)
        {
            beforeEachRound?.Invoke((_now - start).TotalSeconds);
            Step();
        }
    }

    public void Dispose() => Tree.Dispose();

    private static VmFacts FactsOf(SceneVm vm, int process)
    {
        var seen = vm.Model.Seen with { FullSize = vm.StartsAt ?? vm.Model.Seen.FullSize };
        var reading = seen is { Actual.Value: var size, FullSize: { } full }
            ? new VmReading(size, full, ByteSize.FromMiB(vm.Model.Full))
            {
                ProcessId = vm.HasKnownProcess ? process : null,
                HasNotRun = vm.HasNotRun,
                RivalsTarget = vm.Obstacle == ResizeObstacle.AutoBallooned ? 0.8 : null,
                Obstacle = vm.Obstacle ?? (seen.CanResize ? null : ResizeObstacle.NoBalloonDriver),
                Statistics = seen.Statistics is { } sample ? new(sample.Value, sample.At.Ticks) : null,
            }
            : null;
        var polled = new PollerState
        {
            Reading = reading,
            AskedAt = seen.Actual?.At.Ticks ?? 0,
            StartedAt = seen.BootedAt?.Ticks,
            AcknowledgedTarget = seen.AcknowledgedTarget?.Value,
            AcknowledgedAt = seen.AcknowledgedTarget?.At.Ticks ?? 0,
        };
        var own = seen.Settings;
        var settings = new StatedSettings { Min = own.Min, Max = own.Max, Swap = own.Swap, BootHold = own.BootHold };
        return new VmFacts(new VmConfig(seen.Name) { Settings = settings }, polled, AgentState.None)
        {
            FullSize = seen.FullSize,
            Report = seen.Report,
        };
    }

    private void Step()
    {
        foreach (var (process, vm) in Vms.Index())
        {
            vm.Model.Run(_now, Tick.TotalSeconds);
            vm.Touched = Math.Min(vm.Touched + (vm.TouchesPerSecond * Tick.TotalSeconds), vm.Size);
            if (vm.HasEnded)
            {
                Tree.EndProcess(process);
            }
            else
            {
                Tree.SetProcess(process, vm.Holds);
            }
        }

        Tree.SetMemory(_total, Available, HugePages, Holes());
        Tree.SetMerged(Merged);
        LeastAvailable = Math.Min(LeastAvailable, Available);
        var facts = Vms.Select(FactsOf).Where((_, index) => Vms[index].IsListed).ToList();
        var outlook = _sizer.Step(_now, _config, facts);
        var observations = Observer.Observe(_now, facts, outlook, _sizer.Processes, withDisks: false);
        var pool = new PoolSettings(outlook.Size)
        {
            IsAllTheHostHas = outlook.IsAllTheHostHas,
            Backstop = outlook.Backstop,
        };
        var round = _controller.Step(_now, pool, observations);
        Counted = observations.ConvertAll(vm => (vm.Actual?.Value - vm.Untouched)?.GiB ?? 0);
        Outlook = outlook;
        foreach (var (vm, decision) in Vms.Where(vm => vm.IsListed).Zip(round.Vms))
        {
            vm.Model.Apply(_now, decision, decision.Send);
            vm.LowestTarget = Math.Min(vm.LowestTarget, decision.Send?.GiB ?? vm.LowestTarget);
        }

        var snapshots = facts.Select((vm, index) => new VmSnapshot(vm, round.Vms[index], _now)
        {
            Process = _sizer.Processes.FactsOf(vm.Config.Name),
            Observation = observations[index],
        });
        var snapshot = new PoolSnapshot(pool, [.. snapshots], outlook.Warnings, TakenAt: 0) { Outlook = outlook };
        Status = StatusReply.From(snapshot, loopIsStalled: false);
        if (Pools is not [.., var last] || last != Pool)
        {
            Pools.Add(Pool);
        }
    }
}

internal sealed class SceneVm(string name, double full, double size, double needs)
{
    public const double Overhead = 0.125;

    public ModelVm Model { get; } = new(name, full * Units.GiB, size * Units.GiB, needs * Units.GiB);

    public double Size => Model.Size / Units.GiB;

    /// <summary>What its process holds at each size. Null stands for what it has touched.</summary>
    public Func<double, double>? Resident { get; init; }

    /// <summary>Its balloon takes the untouched memory first.</summary>
    public double Touched { get; set; } = size;

    /// <summary>By default it touches all that it has.</summary>
    public double TouchesPerSecond { get; set; } = double.PositiveInfinity;

    public double Holds => HasEnded || !IsListed ? 0 : Resident?.Invoke(Size) ?? (Touched + Overhead);

    public bool IsListed { get; set; } = true;

    public bool HasNotRun { get; set; }

    /// <summary>Its full size, where that is less than the memory that it boots with.</summary>
    public ByteSize? StartsAt { get; init; }

    public bool HasEnded { get; set; }

    public ResizeObstacle? Obstacle { get; set; }

    /// <summary>The lowest target that it was ever sent.</summary>
    public double LowestTarget { get; set; } = size;

    public bool UsesKvm { get; init; } = true;

    public bool HasKnownProcess { get; set; } = true;
}
