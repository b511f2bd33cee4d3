using Balancer.Curves.Sizes;
using Balancer.Host.Agents;
using Balancer.Host.Api;
using Balancer.Host.Configuration;
using Balancer.Host.Pool;
using Balancer.Host.Serving;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Planning.Control;
using Balancer.Simulation.Model;
using Balancer.V1;
using PoolSettings = Balancer.Planning.Control.PoolSettings;

namespace Balancer.Host.Tests.Pool;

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

    public double Available => _total - OwnUse - HugePages - Cache - Vms.Sum(vm => vm.Resident(vm.Size));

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
        var seen = vm.Model.Seen;
        var reading = seen is { Actual.Value: var size, FullSize: { } full }
            ? new VmReading(size, full, full) { ProcessId = vm.HasKnownProcess ? process : null }
            : null;
        return new VmFacts(new VmConfig(seen.Name), new PollerState { Reading = reading }, AgentState.None, seen);
    }

    private void Step()
    {
        foreach (var (process, vm) in Vms.Index())
        {
            vm.Model.Run(_now, Tick.TotalSeconds);
            Tree.SetProcess(process, vm.Resident(vm.Size));
        }

        Tree.SetMemory(_total, Available, HugePages);
        var facts = Vms.Select(FactsOf).ToList();
        var outlook = _sizer.Step(_now, _config, facts);
        facts = _sizer.Complete(_now, outlook, facts, withDisks: false);
        var pool = new PoolSettings(outlook.Size)
        {
            IsAllTheHostHas = outlook.IsAllTheHostHas,
            Backstop = outlook.Backstop,
        };
        var round = _controller.Step(_now, pool, facts.ConvertAll(vm => vm.Observation));
        Counted = facts.ConvertAll(vm => (vm.Observation.Actual?.Value - vm.Observation.Untouched)?.GiB ?? 0);
        Outlook = outlook;
        foreach (var (vm, decision) in Vms.Zip(round.Vms))
        {
            vm.Model.Apply(_now, decision, decision.Send);
        }

        var snapshots = facts.Zip(round.Vms, (vm, decision) =>
            new VmSnapshot(vm, decision, _now) { Process = _sizer.Processes.FactsOf(decision.Name) });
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

    /// <summary>What its process holds at each size.</summary>
    public Func<double, double> Resident { get; init; } = now => now + Overhead;

    public bool UsesKvm { get; init; } = true;

    public bool HasKnownProcess { get; init; } = true;
}
