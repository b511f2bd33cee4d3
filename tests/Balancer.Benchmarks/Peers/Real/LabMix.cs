using System.Text.RegularExpressions;
using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Load.Patterns;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Peers.Real;

/// <summary>Turns a scenario into guests and loads for the lab.</summary>
internal static partial class LabMix
{
    private const int MostGuests = 2;
    private const string DataName = "set";

    /// <summary>Why the lab cannot run a scenario, or null if it can.</summary>
    public static string? Obstacle(Scenario scenario) => scenario.Vms.Count > MostGuests
        ? $"the lab runs at most {MostGuests} guests, each on a core of its own"
        : scenario.Vms.Select(Obstacle).FirstOrDefault(obstacle => obstacle is not null);

    /// <param name="scenario">An unrolled one.</param>
    public static Mix Of(Scenario scenario, string policy)
    {
        // The clairvoyant's sizes are part of the mix, so that its saved runs are dropped when they change.
        var splits = policy == Policies.Clairvoyant ? Clairvoyant.Plan(scenario) : null;
        var tenants = scenario.Vms.Zip(scenario.FairShares).Select((vm, index) =>
            TenantOf(vm.First, second => splits?[second][index] ?? vm.Second) with { StartSize = vm.Second });
        var limit = policy == Policies.VmbalUnlimited ? null : scenario.MaxSlowdown;
        return new Mix(scenario.Name, scenario.Title, scenario.Pool, [.. tenants])
        {
            MaxSlowdown = limit is null ? "none" : $"{limit:0.####%}",
        };
    }

    /// <summary>
    /// A script that leaves in the cache what the simulator starts with: the end of a file that memory cannot hold,
    /// and all of any other. The first set is read last, because Linux evicts in the order of first reads.
    /// </summary>
    public static string FillCache(ScenarioVm vm, string path)
    {
        var (beyondMemory, firstSet) = (WholeMiB(vm.Load.Extent - vm.Memory), WholeMiB(vm.Load.Phases[0].Set));
        var read = $"dd if={path} of=/dev/null bs=1M status=none";
        return beyondMemory > 0 ? $"{read} skip={beyondMemory}" : $"{read} skip={firstSet} && {read} count={firstSet}";
    }

    private static string? Obstacle(ScenarioVm vm) => vm switch
    {
        _ when !PlainName().IsMatch(vm.Name) => "a lab guest's name has only letters, digits and hyphens",
        { Agent: not AgentKind.Honest } => $"{vm.Name} has no honest agent",
        { Load.Trace: not null } => $"{vm.Name} replays a trace",
        { Load.Kind: LoadKind.Sort } => $"the lab cannot pace the sort in {vm.Name}",
        _ when vm.Load.Phases.Any(phase => phase.Rate == 0) => $"{vm.Name} has a phase with no work",
        { CpuSpeed: not 1 } or { Load.OperationSeconds: not null } => $"the lab cannot set the speed of {vm.Name}",
        { DiskSeconds: not ScenarioVm.DefaultDiskSeconds } => $"the lab cannot set the disk's latency for {vm.Name}",
        _ when vm.Overhead != ScenarioVm.DefaultOverhead(vm.Memory) => $"the lab cannot set the overhead of {vm.Name}",
        _ => null,
    };

    private static Tenant TenantOf(ScenarioVm vm, Func<int, ByteSize> sizeAt)
    {
        var (turns, start) = (new List<Turn>(), 0);
        foreach (var phase in vm.Load.Phases)
        {
            turns.Add(new Turn(new Phase(phase.Seconds, WholeMiB(phase.Set), phase.Rate), sizeAt(start)));
            start += phase.Seconds;
        }

        var limits = vm.Limits;
        var spec = new GuestSpec { Name = vm.Name, Memory = vm.Memory, Swap = vm.Memory * 2, Iops = vm.DiskIops };
        var tenant = new Tenant(spec, Load: "", turns)
        {
            ServiceKeys = $"max = {limits.Max.Bytes}\nshares = {limits.Shares}"
                + (vm.Settings.Min is { } min ? $"\nmin = {min.Bytes}" : ""),
        };
        return vm.Load.Kind is LoadKind.Sqlite or LoadKind.Redis
            ? PacedPrograms.Running(vm, tenant)
            : WithSyntheticLoad(vm, tenant);
    }

    private static Tenant WithSyntheticLoad(ScenarioVm vm, Tenant tenant)
    {
        var (load, extent) = (vm.Load, WholeMiB(vm.Load.Extent));
        var kibibytes = ByteSize.FromPages(load.PagesPerOperation) / ByteSize.FromKiB(1);
        var options = $"--pattern {load.Pattern} --hot-size {load.HotSize} --hot-share {load.HotShare} "
            + $"--length {kibibytes} --hold {extent}";
        if (!load.ReadsFiles)
        {
            return tenant with { Load = $"anon {options}" };
        }

        return tenant with
        {
            Spec = tenant.Spec with { Data = [new DataSet(DataName, ByteSize.FromMiB(extent))] },
            Load = $"read --lazy --path /data/{DataName} {options}",
            Preparation = FillCache(vm, $"/data/{DataName}"),
        };
    }

    private static int WholeMiB(ByteSize size) => (int)Math.Ceiling(size.MiB);

    [GeneratedRegex("^[A-Za-z0-9-]+$")]
    private static partial Regex PlainName();
}
