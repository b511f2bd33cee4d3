using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Disks;

namespace Balancer.Simulation.Scenarios;

/// <summary>A host to try: its pool, its VMs and what they do. It describes simulated and real guests alike.</summary>
internal sealed record Scenario(string Name, ByteSize Pool, int Seconds, IReadOnlyList<ScenarioVm> Vms)
{
    /// <summary>Keeps the logarithm of a speed finite.</summary>
    private const double LeastSpeed = 1e-6;

    public string Title { get; init; } = "";

    public double? MaxSlowdown { get; init; } = PoolSettings.DefaultMaxSlowdown;

    /// <summary>The one disk that all its VMs page to. Null gives each a disk of its own.</summary>
    public DiskSettings? Disk { get; init; }

    public bool PacesShrinks { get; init; }

    public VmLimits[] Limits => [.. Vms.Select(vm => vm.Limits)];

    /// <summary>The fixed split, at which every run starts.</summary>
    public ByteSize[] FairShares => Planning.Guard.Shares.FairShares.Divide(Pool, Limits);

    /// <summary>The same scenario with random offsets drawn, and phases that last exactly as long as it does.</summary>
    public Scenario Unrolled(int seed)
    {
        var random = new Random(seed);
        return this with { Vms = [.. Vms.Select(vm => vm with { Load = vm.Load.Unrolled(Seconds, random) })] };
    }

    /// <summary>The geometric mean of the VMs' speeds, weighted by their shares.</summary>
    public double ScoreOf(IEnumerable<double> speeds)
    {
        var weighted = Vms.Zip(speeds, (vm, speed) => vm.Settings.Shares * Math.Log(Math.Max(speed, LeastSpeed)));
        return Math.Exp(weighted.Sum() / Vms.Sum(vm => (double)vm.Settings.Shares));
    }
}
