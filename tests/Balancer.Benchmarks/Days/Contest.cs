using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Days;

/// <summary>One host under several policies, of which the fixed split and the clairvoyant are always two.</summary>
internal sealed record Contest(LongHost Host, IReadOnlyDictionary<string, LongResult> Results)
{
    public static Contest Run(LongHost host, IEnumerable<string> policies) => new(
        host,
        policies.Union([Policies.Fixed, Policies.Clairvoyant])
            .ToDictionary(policy => policy, policy => new LongRun(host, policy).Run(CancellationToken.None)));

    private LongResult Fixed => Results[Policies.Fixed];

    public double OfClairvoyant(string policy) => Results[policy].Score / Results[Policies.Clairvoyant].Score;

    /// <summary>The time that each honest guest lost against the fixed split, over what promise 3 allows it.</summary>
    public IEnumerable<(string Name, double Used)> AllowanceUsed(string policy)
    {
        var shares = Host.FairShares;
        foreach (var (index, vm) in Host.Vms.Index().Where(vm => vm.Item.Agent != AgentKind.Lying))
        {
            var refill = (shares[index].MiB - vm.Overhead) / vm.DiskSpeed;
            var allowed = (Host.MaxSlowdown * Fixed.Vms[index].Work) + (refill * Math.Ceiling(Host.Length.TotalDays));
            yield return (vm.Name, (Fixed.Vms[index].Work - Results[policy].Vms[index].Work) / allowed ?? 0);
        }
    }

    /// <summary>The speed gained by the guests that the clairvoyant makes faster than the fixed split does.</summary>
    public double BorrowersGain(string policy) => Enumerable.Range(0, Host.Vms.Count)
        .Where(vm => Results[Policies.Clairvoyant].Vms[vm].Speed > Fixed.Vms[vm].Speed)
        .Sum(vm => Results[policy].Vms[vm].Speed - Fixed.Vms[vm].Speed);

    public long KillsBeyondFixed(string policy) =>
        Results[policy].Vms.Zip(Fixed.Vms, (vm, split) => Math.Max(0, vm.Kills - split.Kills)).Sum();
}
