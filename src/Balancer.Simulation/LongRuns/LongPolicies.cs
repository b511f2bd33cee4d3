using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.LongRuns.Rivals;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.LongRuns;

/// <summary>What sets the balloon targets in a long run.</summary>
internal interface ILongControl
{
    /// <summary>No tick may end later than this.</summary>
    TimeSpan DueAt { get; }

    /// <returns>Whether something has begun that a long tick would miss.</returns>
    bool Step(TimeSpan now);
}

/// <summary>The policies of scenarios, and the two that only a long run has.</summary>
internal static class LongPolicies
{
    public const string HostSwap = "host-swap";

    public static IReadOnlyList<string> Rivals { get; } = [Policies.Fixed, .. Policies.Peers, HostSwap];

    public static ILongControl Start(string policy, LongHost host, RunningVm[] vms) => policy switch
    {
        Policies.Vmbal or Policies.VmbalNoAgent => new Product(host, vms, hasAgents: policy == Policies.Vmbal),
        Policies.Fixed => new Rival(host, vms, new Timetable([host.FairShares]), isTimed: false),
        Policies.Clairvoyant => new Rival(host, vms, new Foresight(host, vms), isTimed: false),
        HostSwap => Swapping(host, vms),
        _ => new Rival(host, vms, Policies.PeerNamed(policy, host.Pool, host.Limits, seed: 1), isTimed: true),
    };

    /// <summary>The host takes memory as fast as it can write it out, and knows no minimum.</summary>
    private static Rival Swapping(LongHost host, RunningVm[] vms)
    {
        Array.ForEach(vms, vm => vm.Model.ShrinkSpeed = vm.Plan.DiskSpeed);
        var unlimited = host.Vms.Select(vm => vm with { Settings = vm.Settings with { Min = MiB(vm.Overhead) } });
        return new Rival(host with { Vms = [.. unlimited] }, vms, new Rivals.HostSwap(host, vms), isTimed: false);
    }

    /// <summary>The real controller.</summary>
    private sealed class Product : ILongControl
    {
        private readonly PoolController _controller = new();
        private readonly PoolSettings _pool;
        private readonly RunningVm[] _vms;

        public Product(LongHost host, RunningVm[] vms, bool hasAgents)
        {
            (_pool, _vms) = (new PoolSettings(host.Pool) { MaxSlowdown = host.MaxSlowdown }, vms);
            foreach (var (plan, model) in vms.Select(vm => (vm.Plan, vm.Model)))
            {
                model.HasAgent = hasAgents && plan.Agent != AgentKind.None;
                model.HasStatistics = model.HasDiskCounters = model.ShowsBoot = !model.HasAgent;
                model.Settings = model.HasAgent ? plan.Settings : plan.Settings with { Swap = MiB(plan.Swap) };
            }
        }

        public TimeSpan DueAt => TimeSpan.MaxValue;

        public bool Step(TimeSpan now)
        {
            var decisions = _controller.Step(now, _pool, Array.ConvertAll(_vms, vm => vm.Model.Seen)).Vms;
            var isEventful = false;
            for (var vm = 0; vm < _vms.Length; vm++)
            {
                _vms[vm].Model.Apply(now, decisions[vm], decisions[vm].Send);
                isEventful |= decisions[vm].Send is not null;
            }

            return isEventful;
        }
    }

    /// <param name="isTimed">Whether it decides by its own clock, and not in every tick.</param>
    private sealed class Rival(LongHost host, RunningVm[] vms, IBaseline baseline, bool isTimed) : ILongControl
    {
        private readonly PoolGate _gate =
            new(host.Pool, host.Limits, Array.ConvertAll(vms, vm => MiB(vm.Model.Size)));

        private TimeSpan _decidesAt;

        public TimeSpan DueAt => isTimed ? _decidesAt : TimeSpan.MaxValue;

        public bool Step(TimeSpan now)
        {
            if (now >= _decidesAt)
            {
                _gate.Wish(baseline.Decide(now, Array.ConvertAll(vms, vm => vm.Read(now))));
                _decidesAt = isTimed ? now + baseline.Period : now;
            }

            _gate.Update(Array.ConvertAll(vms, vm => MiB(vm.Model.Size)));
            var isEventful = false;
            for (var vm = 0; vm < vms.Length; vm++)
            {
                isEventful |= MiB(vms[vm].Model.Target).DistanceTo(_gate.Targets[vm]) >= SizeArithmetic.Grain;
                vms[vm].Model.Target = _gate.Targets[vm].MiB;
            }

            return isEventful;
        }
    }
}
