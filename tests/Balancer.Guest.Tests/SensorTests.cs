using System.Globalization;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

/// <summary>
/// Each guest holds 160 MiB of one kind and uses 80 of it, so that "all of it" and "none" are both wrong.
/// </summary>
public sealed class SensorTests
{
    private const string Anonymous = "vmbal-load anon --hold 160 900:80:30000";
    private const string Reading = "vmbal-load read --path /data/set --hold 160 900:80:30000";
    private const string Probe = "vmbal-agent probe --seconds 8 --json";
    private const string Monitors = "/sys/kernel/mm/damon/admin/kdamonds";

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData("6.12", "psi=1", "damon", "read-tracepoint")]
    [InlineData("6.1", "psi=0", "referenced-bits", "read-kprobe")]
    public async Task Probe_OnAStockKernelWithNoCLibrary_FindsTheWorkingSets(
        string kernel, string psi, string mappedSource, string readSource)
    {
        await using var guest = await BootAsync(kernel, psi);
        await StartAsync(guest, Anonymous);
        await StartAsync(guest, Reading);

        // Only the loads need it, and they have started.
        Assert.Equal("", await guest.Shell.RunAsync("rm -r /lib /lib64 && find / -xdev -name '*.so*'", Cancellation));

        var result = await ProbeUntilSureAsync(guest, Probe);

        Assert.InRange(result.WorkingSet.MiB, 145, 190);
        Assert.Contains(mappedSource, result.Sources);
        Assert.Contains(readSource, result.Sources);
        Assert.Equal(psi == "psi=0" ? 1 : 0, result.Gaps.Length);
        Assert.All(result.Gaps, gap => Assert.Contains("no pressure figures", gap));
    }

    [Fact]
    public async Task Probe_StartedWhileTheGuestThrashes_HasAllItsSensors()
    {
        await using var guest = await BootAsync("6.12");
        await StartAsync(guest, "vmbal-load anon --write 900:440:max");

        var result = await ProbeAsync(guest, "vmbal-agent probe --seconds 2 --json");

        Assert.Empty(result.Gaps);
        Assert.Contains("damon", result.Sources);
    }

    [Fact]
    public async Task Probe_BesideOtherUsersOfDamonAndTracing_LeavesThemAlone()
    {
        const string Theirs = $"""
            cat {Monitors}/nr_kdamonds {Monitors}/0/contexts/nr_contexts
            cd /sys/kernel/tracing; ls instances; cat kprobe_events set_event buffer_size_kb tracing_on
            """;
        await using var guest = await BootAsync("6.12");
        await guest.Shell.RunAsync(
            $"""
            echo 1 >{Monitors}/nr_kdamonds; echo 1 >{Monitors}/0/contexts/nr_contexts
            mount -t tracefs tracefs /sys/kernel/tracing; cd /sys/kernel/tracing
            mkdir instances/theirs; echo 'p:theirs/open do_sys_open' >kprobe_events; echo 1 >events/theirs/enable
            """,
            Cancellation);
        var before = await guest.Shell.RunAsync(Theirs, Cancellation);
        await StartAsync(guest, Anonymous);

        var result = await ProbeUntilSureAsync(guest, Probe);

        Assert.InRange(result.WorkingSet.MiB, 72, 100);
        Assert.Contains("referenced-bits", result.Sources);
        Assert.Equal(before, await guest.Shell.RunAsync(Theirs, Cancellation));
    }

    [Fact]
    public async Task Probe_UnderLockdownWithoutPressureOrRoot_CountsWhatItCannotSeeAsInUse()
    {
        await using var guest = await BootAsync("6.12", "lockdown=confidentiality psi=0");
        await StartAsync(guest, Reading);
        await guest.Shell.RunAsync(
            "mkdir -p /etc; chmod 755 /; echo nobody:x:65534:65534::/:/bin/sh >/etc/passwd", Cancellation);

        var asRoot = await ProbeAsync(guest, "vmbal-agent probe --seconds 2 --json");
        await StartAsync(guest, Anonymous);
        var asNobody = await ProbeAsync(guest, "su nobody -c '/usr/local/bin/vmbal-agent probe --seconds 2 --json'");

        Assert.InRange(asRoot.WorkingSet.MiB, 160, 220);
        Assert.Contains(asRoot.Gaps, gap => gap.Contains("page cache is not seen", StringComparison.Ordinal));
        Assert.Contains(asRoot.Gaps, gap => gap.Contains("locked down", StringComparison.Ordinal));
        Assert.Contains(asRoot.Gaps, gap => gap.Contains("no pressure figures", StringComparison.Ordinal));
        Assert.InRange(asNobody.WorkingSet.MiB, 320, 400);
        Assert.InRange(asNobody.Confidence, 0, 0.1);
        Assert.Contains(asNobody.Gaps, gap => gap.Contains("not running as root", StringComparison.Ordinal));
    }

    private static Task<LabGuest> BootAsync(string kernel, string arguments = "")
    {
        RealGuests.Require();
        var spec = new GuestSpec
        {
            KernelName = kernel,
            KernelArguments = arguments,
            Files = [GuestAgent.File],
            Data = [new DataSet("set", ByteSize.FromMiB(160))],
        };
        return LabGuest.BootAsync(spec, Cancellation);
    }

    private static Task<string> StartAsync(LabGuest guest, string load) => guest.Shell.RunAsync(
        $"log=$(mktemp); {load} >$log & until grep -q ready $log; do sleep 0.2; done", Cancellation);

    /// <summary>On a busy host the loads run slowly, and a probe may end before it has seen all their pages.</summary>
    private static async Task<ProbeResult> ProbeUntilSureAsync(LabGuest guest, string command)
    {
        ProbeResult? result = null;
        await Patience.UntilAsync(
            "a probe with a confidence of 0.97",
            async _ => (result = await ProbeAsync(guest, command)).Confidence >= 0.97,
            Cancellation);
        return result!;
    }

    private static async Task<ProbeResult> ProbeAsync(LabGuest guest, string command)
    {
        var json = JsonElement.Parse(await guest.Shell.RunAsync(command, Cancellation));
        string[] Texts(string name) => [.. json.GetProperty(name).EnumerateArray().Select(text => text.GetString()!)];
        return new ProbeResult(
            new ByteSize(long.Parse(json.GetProperty("workingSetBytes").GetString()!, CultureInfo.InvariantCulture)),
            json.GetProperty("confidence").GetDouble(),
            Texts("sources"),
            Texts("gaps"));
    }

    private sealed record ProbeResult(ByteSize WorkingSet, double Confidence, string[] Sources, string[] Gaps);
}
