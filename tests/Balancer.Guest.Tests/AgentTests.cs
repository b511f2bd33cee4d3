using System.Text.RegularExpressions;
using Balancer.Guest.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed partial class AgentTests(SharedGuest shared) : IClassFixture<SharedGuest>
{
    // Through a mount of its own, since the agent must cope with a guest that has not mounted tracefs.
    private const string ListKernelState = """
        mkdir -p /run/tracefs && mount -t tracefs tracefs /run/tracefs
        ls /run/tracefs/instances
        cat /run/tracefs/kprobe_events
        umount /run/tracefs
        grep tracefs /proc/mounts
        echo kdamonds $(cat /sys/kernel/mm/damon/admin/kdamonds/nr_kdamonds)
        """;

    private const string UntouchedKernel = "kdamonds 0";

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Tracking_SteadyPhaseThenAChange_SleepsAndWakes()
    {
        var guest = await shared.GetAsync();
        var agent = new GuestAgent(guest);
        await using var service = new HostService(guest.Spec.Memory, [guest]);
        await guest.Shell.RunAsync("vmbal-load anon 900:60:20000 >/dev/null &", Cancellation);
        await agent.StartAsync(Cancellation);

        // A change that a checkpoint happens to find first proves nothing, so then another is made.
        await Patience.UntilAsync("a change to wake tracking", async cancellation =>
        {
            await service.UntilAsync(guest.Spec.Name, "stop tracking", vm => vm.HasTracking && !vm.Tracking);
            var before = await agent.ReadLogAsync(cancellation);
            await guest.Shell.RunAsync("vmbal-load anon --lazy 6:200:40000 >/dev/null", cancellation);
            var log = await agent.ReadLogAsync(cancellation);
            Assert.Contains("tracking sleeps", before);
            return WakeByChange().IsMatch(log[before.Length..]);
        }, Cancellation);
    }

    [Fact]
    public async Task Reports_AgentThenServiceKilled_Resume()
    {
        var guest = await shared.GetAsync();
        var agent = new GuestAgent(guest);
        await using var service = new HostService(guest.Spec.Memory, [guest]);
        await agent.StartAsync(Cancellation);
        await service.UntilReportingAsync(guest.Spec.Name);

        await agent.StopAsync("KILL", Cancellation);
        await service.UntilAsync(guest.Spec.Name, "show its dead agent", vm => !vm.HasTracking && vm.Problem != "");
        await agent.StartAsync(Cancellation);
        await service.UntilReportingAsync(guest.Spec.Name);

        await service.CrashAndRestartAsync();
        var status = await service.UntilReportingAsync(guest.Spec.Name);

        Assert.NotEmpty(status.Sources);
        Assert.Equal(guest.Spec.Memory, await guest.Balloon.ReadSizeAsync(Cancellation));
    }

    [Fact]
    public async Task Agent_TerminatedAlsoAfterACrash_LeavesNothingInTheKernel()
    {
        var guest = await shared.GetAsync();
        var agent = new GuestAgent(guest);
        await using var service = new HostService(guest.Spec.Memory, [guest]);
        Task<string> ReadKernelState() => guest.Shell.RunAsync(ListKernelState, Cancellation);

        async Task RunUntil(string signal)
        {
            await service.UntilAsync(guest.Spec.Name, "have no report", vm => !vm.HasTracking);
            await agent.StartAsync(Cancellation);
            await service.UntilReportingAsync(guest.Spec.Name);
            await agent.StopAsync(signal, Cancellation);
        }

        await RunUntil("KILL");
        Assert.NotEqual(UntouchedKernel, await ReadKernelState());

        await RunUntil("TERM");
        Assert.Equal(UntouchedKernel, await ReadKernelState());
    }

    [Fact]
    public async Task SafetySwap_ThroughACrashAndAStop_StaysInUseUntilTheGuestCanDoWithout()
    {
        const string SwapFile = "/data/net/safety.swap";
        const string Remove = $"vmbal-agent remove-safety-swap --safety-swap-file {SwapFile} 2>&1";
        var guest = await shared.GetAsync();
        Task<string> Run(string script) => guest.Shell.RunAsync(script, Cancellation);

        async Task RunUntil(string options, string words, string signal)
        {
            var agent = new GuestAgent(guest, options);
            await agent.StartAsync(Cancellation);
            await Patience.UntilAsync(
                $"the agent to say \"{words}\"",
                async token => (await agent.ReadLogAsync(token)).Contains(words, StringComparison.Ordinal),
                Cancellation);
            await agent.StopAsync(signal, Cancellation);
        }

        // The guest's root is in memory.
        await RunUntil("--safety-swap 400M", "There is no safety swap: /var/lib/vmbal-agent is on tmpfs", "TERM");

        const string Options = $"--safety-swap 400M --safety-swap-file {SwapFile}";
        await RunUntil(Options, "keeping 400 MiB", "KILL");
        await RunUntil(Options, "keeping 400 MiB", "TERM");
        Assert.Equal("600", await Run($"stat -c %a {SwapFile}"));
        var byPriority = (await Run("tail -n +2 /proc/swaps | sort -k5,5nr | cut -d' ' -f1")).Split('\n');
        Assert.Equal(SwapFile, byPriority[1]);

        // With no other swap, more than the guest's memory is written.
        await Run($"""
            set -e
            swapoff {byPriority[0]}
            mkdir /run/fill && mount -t tmpfs -o size=1G tmpfs /run/fill
            dd if=/dev/zero of=/run/fill/zeros bs=1M count=480
            """);
        Assert.Contains("too little memory available", await Run($"! {Remove}"));

        await Run($"umount /run/fill && swapon {byPriority[0]} && {Remove}");
        Assert.Equal("", await Run("ls /data/net; grep safety /proc/swaps; grep '^oom_kill [^0]' /proc/vmstat; true"));
    }

    [GeneratedRegex("tracking wakes: (counter|stall)")]
    private static partial Regex WakeByChange();
}
