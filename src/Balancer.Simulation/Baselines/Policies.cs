using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Baselines;

/// <summary>The names of everything that can size the guests of a scenario.</summary>
internal static class Policies
{
    public const string Fixed = "fixed";
    public const string Clairvoyant = "clairvoyant";
    public const string Vmbal = "vmbal";

    /// <summary>vmbal with <c>max_slowdown = "none"</c>, whatever the scenario says.</summary>
    public const string VmbalUnlimited = "vmbal-none";

    /// <summary>vmbal with balloon and disk statistics alone.</summary>
    public const string VmbalNoAgent = "vmbal-no-agent";

    /// <summary>The same with no stated minimum, so that no guest has a known net.</summary>
    public const string VmbalNoAgentDefaults = "vmbal-no-agent-defaults";

    private static readonly OrderedDictionary<string, Func<ByteSize, VmLimits[], int, IBaseline>> Makers = new()
    {
        ["proxmox"] = (pool, vms, _) => new Proxmox(pool, vms),
        ["mom"] = (pool, vms, _) => new Mom(Mom.HostFor(pool), vms),
        ["squeezed"] = (pool, vms, _) => new Squeezed(pool, vms),
        ["qmemman"] = (pool, vms, _) => new Qmemman(pool, vms),
        ["hyperv-like"] = (pool, vms, _) => new HyperVLike(pool, vms),
        ["esx-like"] = (pool, vms, seed) => new EsxLike(pool, vms, new Random(seed)),
        ["senpai-memory"] = (pool, vms, _) => new Senpai(pool, vms, MemoryStall, squeezes: false),
        ["senpai-io"] = (pool, vms, _) => new Senpai(pool, vms, IoStall, squeezes: false),
        ["senpai-memory-push"] = (pool, vms, _) => new Senpai(pool, vms, MemoryStall, squeezes: true),
        ["senpai-io-push"] = (pool, vms, _) => new Senpai(pool, vms, IoStall, squeezes: true),
        ["autopilot-like"] = (pool, vms, _) => PeakSizer.Autopilot(pool, vms),
        ["vpa-like"] = (pool, vms, _) => PeakSizer.Vpa(pool, vms),
    };

    /// <summary>The reimplementations of other balancers.</summary>
    public static IReadOnlyList<string> Peers { get; } = [.. Makers.Keys];

    public static IReadOnlyList<string> All { get; } =
        [Fixed, .. Peers, Clairvoyant, Vmbal, VmbalUnlimited, VmbalNoAgent, VmbalNoAgentDefaults];

    /// <summary>
    /// The scenario as a policy meets it. With no agent to tell of swap, a stated minimum is the net.
    /// </summary>
    public static Scenario Prepare(string name, Scenario scenario)
    {
        return name is VmbalNoAgent or VmbalNoAgentDefaults
            ? scenario with { Vms = [.. scenario.Vms.Select(WithNoAgent)] }
            : scenario;

        ScenarioVm WithNoAgent(ScenarioVm vm) => vm with
        {
            Agent = AgentKind.None,
            Settings = name == VmbalNoAgent ? vm.Settings with { Min = vm.Limits.Min } : vm.Settings,
        };
    }

    /// <param name="scenario">An unrolled one.</param>
    /// <returns>Null for vmbal itself.</returns>
    public static IBaseline? BaselineNamed(string name, Scenario scenario, int seed) => name switch
    {
        Vmbal or VmbalUnlimited or VmbalNoAgent or VmbalNoAgentDefaults => null,
        Fixed => new Timetable([scenario.FairShares]),
        Clairvoyant => new Timetable(Baselines.Clairvoyant.Plan(scenario)),
        _ => PeerNamed(name, scenario.Pool, scenario.Limits, seed),
    };

    public static IBaseline PeerNamed(string name, ByteSize pool, VmLimits[] vms, int seed) =>
        Makers[name](pool, vms, seed);

    private static TimeSpan MemoryStall(GuestInside guest) => guest.MemoryStall;

    private static TimeSpan IoStall(GuestInside guest) => guest.IoStall;
}
