using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Installing;

internal static class AgentPackage
{
    private const string IsUp = "await 'systemctl is-active vmbal-agent'";
    private const string Swaps = "grep ^/var/lib/vmbal-agent/safety.swap /proc/swaps";

    private static readonly string[] Sensors =
        ["damon", "read-tracepoint", "tmpfs-kprobe", "cache-tracepoints", "pagemap", "pressure"];

    public static async Task TryAsync(LabGuest guest, Steps steps, CancellationToken cancellation)
    {
        await steps.CheckAsync(
            "the agent installs, starts by itself and cannot be killed for memory",
            $"""
            dpkg --install vmbal-agent_*.deb
            {IsUp}
            systemd-analyze verify vmbal-agent.service
            grep -x -- -1000 /proc/$(pidof vmbal-agent)/oom_score_adj
            """);
        await ReportsAsync(guest, cancellation);

        await steps.CheckAsync(
            "an upgrade restarts it, with the owner's options",
            """
            echo 'OPTIONS=--severity --safety-swap 256MiB' >/etc/default/vmbal-agent
            dpkg --install vmbal-agent_*.deb
            await 'runuser -u nobody cat /run/vmbal-agent/severity'
            """);

        await steps.CheckAsync(
            "its safety swap stays in use through a stop and an upgrade",
            $"""
            await '{Swaps}'
            systemctl stop vmbal-agent
            {Swaps}
            systemctl start vmbal-agent
            dpkg --install vmbal-agent_*.deb
            {IsUp}
            {Swaps}
            """);

        await guest.Shell.RunAsync("sync", cancellation);
        await guest.ResetAsync(cancellation);
        await guest.WaitForBootAsync(cancellation);
        await steps.CheckAsync("it starts after a reboot, and so does its swap", $"{IsUp}; await '{Swaps}'");
        await ReportsAsync(guest, cancellation);

        await steps.CheckAsync(
            "it feeds its watchdog, and removing it leaves nothing in the kernel",
            """
            before=$(systemctl show -P WatchdogTimestampMonotonic vmbal-agent)
            await "[ \$(systemctl show -P WatchdogTimestampMonotonic vmbal-agent) -gt $before ]"
            ls /sys/kernel/tracing/instances | grep vmbal
            dpkg --purge vmbal-agent
            not pidof vmbal-agent
            not grep safety /proc/swaps
            not test -e /var/lib/vmbal-agent
            [ -z "$(ls /sys/kernel/tracing/instances; cat /sys/kernel/tracing/kprobe_events)" ]
            grep -x 0 /sys/kernel/mm/damon/admin/kdamonds/nr_kdamonds
            """);
    }

    private static async Task ReportsAsync(LabGuest guest, CancellationToken cancellation)
    {
        await using var service = new HostService(guest.Spec.Memory, [guest]);
        V1.VmStatus? vm = null;
        await Patience.UntilAsync(
            "the agent's curve",
            async token => (vm = (await service.TryGetStatusAsync(token))?.Vms.FirstOrDefault())?.HasConfidence == true,
            cancellation);

        var missing = Sensors.Except(vm!.Sources).Concat(vm.Gaps).ToList();
        Console.WriteLine(missing.Count == 0
            ? $"Passed: it reports with {string.Join(", ", vm.Sources)}"
            : throw new LabException($"Failed: under its unit the agent lacks {string.Join("; ", missing)}"));
    }
}
