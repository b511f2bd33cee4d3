using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

/// <summary>In a pool of 640 MiB, the idle VM's fair share is 320.</summary>
public sealed class LendingApiTests
{
    [Fact]
    public async Task VmWithNoNet_KeepsItsFairShareAndSaysWhatItCouldLend_UntilAMinimumIsStated()
    {
        await using var host = await StartAsync();
        host.Vms.Guests["idle"].SwapFree = ByteSize.Zero;
        await host.StatusAsync(status => status.Vms[1].Lending?.Net == "none");
        await host.SayAsync("pool --size 640M");

        var status = await host.StatusAsync(
            status => status.Vms[1] is { Lending.WithheldBytes: > 0, ActualBytes: 320 << 20 });

        Assert.Equal(("free-swap", MiB(320)), (status.Vms[1].Lending.Limit, status.Vms[1].Lending.LowestBytes));
        Assert.Contains("Advice: In the guest, run vmbal-agent --safety-swap 1G", await SayAnywayAsync(host, "doctor"));
        Assert.Contains("kill a process: idle.", await SayAnywayAsync(host, "admit 200M --max-slowdown none"));
        await host.SayAsync("set idle --min 25%");
        await host.StatusAsync(status => status.Vms[1].Lending is { Net: "stated-minimum", LentBytes: > 0 });
        Assert.Matches("Safety net +It lends down to its stated minimum", await host.SayAsync("explain idle"));
    }

    [Fact]
    public async Task OomKillWhileLending_IsLoggedCountedAndKept_AndBarsLendingAcrossAKill()
    {
        await using var host = await StartAsync(poolMiB: 640);
        await host.StatusAsync(status => status.Vms[1].ActualBytes < MiB(256));

        host.Vms.Guests["idle"].OomKills = 1;

        await host.StatusAsync(status => status.Vms[1].OomKills == 1);
        await Wait.UntilAsync(() => host.Service.Errors.Contains("warn  idle: It ran out of memory"));
        await Wait.ForAsync(() => host.SayAsync("history idle"), text => text.Contains("killed a process"));
        await host.RestartAsync();
        await host.StatusAsync(status => status.Vms[1] is { Lending.BarredFor: not null, ActualBytes: >= 320 << 20 });
        Assert.Contains("  safety-net: It killed a process", await SayAnywayAsync(host, "doctor"));
    }

    /// <summary>The output, whatever the exit status.</summary>
    private static async Task<string> SayAnywayAsync(ServedHost host, string commandLine) =>
        (await host.RunAsync(commandLine.Split(' '))).Output;
}
