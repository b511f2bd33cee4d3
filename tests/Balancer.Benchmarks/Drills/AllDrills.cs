using Balancer.Benchmarks.Drills.Checks;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Drills;

/// <summary>A drill that gives one row of a table.</summary>
internal sealed record Drill<TResult>(string Name, Func<DrillSetting, CancellationToken, Task<TResult>> Run)
{
    public Hypervisor Hypervisor { get; init; } = Hypervisor.Qemu;

    public int Repeats { get; init; } = 1;

    public bool IsQuick { get; init; }
}

/// <summary>All of those.</summary>
internal static class AllDrills
{
    public static IReadOnlyList<Drill<Finding>> OfHarm { get; } =
    [
        new("half-empty", (setting, token) => HalfEmptyDrill.RunAsync(setting, hasAgents: true, token)),
        new("half-empty-no-agents", (setting, token) => HalfEmptyDrill.RunAsync(setting, hasAgents: false, token))
        {
            IsQuick = true,
        },
        new("shrink-stop", ShrinkDrill.StopAsync) { IsQuick = true },
        new("shrink-pause", ShrinkDrill.PauseAsync),
        new("shrink-kill", ShrinkDrill.KillAsync) { Repeats = 3 },
        new("donors", (_, token) => DonorsDrill.RunAsync(hasAgents: true, token)) { IsQuick = true },
        new("donors-no-agents", (_, token) => DonorsDrill.RunAsync(hasAgents: false, token)),
    ];

    public static IReadOnlyList<Drill<DrillResult>> OfRecovery { get; } =
    [
        new("no-agents", NoAgentsDrill.RunAsync) { Hypervisor = Hypervisor.Libvirt },
        Outage("service", outages => outages.KillServiceInMotionAsync()) with { Repeats = 100, IsQuick = true },
        Outage("agents", outages => outages.KillAgentsAsync()),
        Outage("libvirtd", outages => outages.KillLibvirtdAsync()),
        Outage("stop", outages => outages.StopQemuAsync()),
        Outage("stop-qmp", outages => outages.StopQemuAsync()) with { Hypervisor = Hypervisor.Qemu },
        new("reboot", RebootDrill.RunAsync) { Hypervisor = Hypervisor.Libvirt },
        new("reboot-qmp", RebootDrill.RunAsync),
    ];

    private static Drill<DrillResult> Outage(string name, Func<Outages, Task> outage) =>
        new(name, (setting, token) => Outages.RunAsync(setting, outage, token))
        {
            Hypervisor = Hypervisor.Libvirt,
            Repeats = 3,
        };
}
