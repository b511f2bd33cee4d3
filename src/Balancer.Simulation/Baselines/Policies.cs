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

    private static readonly OrderedDictionary<string, Func<Scenario, int, IBaseline>> Reimplementations = new()
    {
        ["proxmox"] = (host, _) => new Proxmox(host.Pool, host.Limits),
        ["mom"] = (host, _) => new Mom(Mom.HostFor(host.Pool), host.Limits),
        ["squeezed"] = (host, _) => new Squeezed(host.Pool, host.Limits),
        ["qmemman"] = (host, _) => new Qmemman(host.Pool, host.Limits),
        ["hyperv-like"] = (host, _) => new HyperVLike(host.Pool, host.Limits),
        ["esx-like"] = (host, seed) => new EsxLike(host.Pool, host.Limits, new Random(seed)),
        ["senpai-memory"] = (host, _) => new Senpai(host.Pool, host.Limits, MemoryStall, squeezes: false),
        ["senpai-io"] = (host, _) => new Senpai(host.Pool, host.Limits, IoStall, squeezes: false),
        ["senpai-memory-push"] = (host, _) => new Senpai(host.Pool, host.Limits, MemoryStall, squeezes: true),
        ["senpai-io-push"] = (host, _) => new Senpai(host.Pool, host.Limits, IoStall, squeezes: true),
    };

    /// <summary>The reimplementations of other balancers.</summary>
    public static IReadOnlyList<string> Peers { get; } = [.. Reimplementations.Keys];

    public static IReadOnlyList<string> All { get; } = [Fixed, .. Peers, Clairvoyant, Vmbal, VmbalUnlimited];

    /// <param name="scenario">An unrolled one.</param>
    /// <returns>Null for vmbal itself.</returns>
    public static IBaseline? BaselineNamed(string name, Scenario scenario, int seed) => name switch
    {
        Vmbal or VmbalUnlimited => null,
        Fixed => new Timetable([scenario.FairShares]),
        Clairvoyant => new Timetable(Baselines.Clairvoyant.Plan(scenario)),
        _ => Reimplementations[name](scenario, seed),
    };

    private static TimeSpan MemoryStall(GuestInside guest) => guest.MemoryStall;

    private static TimeSpan IoStall(GuestInside guest) => guest.IoStall;
}
