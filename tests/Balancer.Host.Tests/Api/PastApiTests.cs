using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

/// <summary>History, explain --at and report, through the running service.</summary>
public sealed class PastApiTests
{
    [Fact]
    public async Task AShortageOfADayAgo_AmongSixtyVms_IsShownByOneCommand()
    {
        var vms = new FakeHost();
        var onset = RecordedPast.WriteShortage(vms.PathOf("state"));
        await using var host = await StartAsync(vms, 1024, "");

        var history = await host.SayAsync("history --since 2d");
        var then = await host.SayAsync($"explain vm-37 --at {onset.AddSeconds(15):O}");

        Assert.StartsWith($"{onset.ToLocalTime():yyyy-MM-dd HH:mm:ss}  vm-37  Short for 30 s", history);
        Assert.Contains("up to 73% of the time and lost 18 s. It had 2 GiB of its fair share of 3 GiB", history);
        Assert.Contains("lent to vm-2", then);
        Assert.StartsWith("vm-37 was short-of-memory", then);
        Assert.Contains("no shortages", await host.SayAsync("history --since 2d --until 25h"));
        Assert.Contains("no shortages", await host.SayAsync("history vm-36"));
        Assert.Contains("Nothing is recorded", (await host.RunAsync("explain vm-37 --at 3h".Split())).Errors);
        Assert.Equal(2, (await host.RunAsync("history --since 1h --until 2h".Split())).ExitCode);
    }

    [Fact]
    public async Task AVmThatStallsAtItsMaximum_IsFlaggedEverywhere_WithItsWholeNeed_AndOutlastsARestart()
    {
        await using var host = await StartAsync(new FakeHost(("small", 1472)), 1024, "");

        var vm = (await host.StatusAsync(status => status.Vms[0].Shortage is not null)).Vms[0];

        Assert.Equal(("short-of-memory", "maximum"), (vm.State, vm.Shortage.Cause));
        Assert.InRange(vm.Shortage.NeedBytes, MiB(1500), MiB(1536));
        Assert.InRange((await host.Client.GetVmAsync(new() { Vm = "small" })).NeedsBytes, MiB(1500), MiB(1536));
        Assert.Contains("shortage: Still short", (await host.RunAsync("doctor")).Output);
        await Wait.UntilAsync(() => host.Service.Errors.Contains("small: Short of memory"));
        await Wait.ForAsync(() => host.SayAsync("history"), text => text.Contains("Still short"));
        Assert.Contains("Too small: small.", await host.SayAsync("report"));

        await host.Service.SignalAsync("TERM");
        host.Vms.Guests["small"].Use(ByteSize.FromMiB(32));
        await host.RestartAsync();

        Assert.Matches(@"Short for \d+ s: .* It had its maximum of 512 MiB", await host.SayAsync("history small"));
    }

    [Fact]
    public async Task ATrial_OutlastsARestart_NamesWhatItCannotKnow_AndItsEndRecordsTheRealMoves()
    {
        var vms = new FakeHost(("busy", 336), ("idle", 32));
        await using var blind = new FakeQemu(vms.PathOf("blind.qmp"), FakeHost.Full);
        await using var host = await StartAsync(vms, 1200, "mode = 'observe'");
        await host.SayAsync($"add blind --qmp {blind.Path}");
        await Wait.ForAsync(() => host.SayAsync("history idle"), text => text.Contains("Would be lowered"));
        var before = await host.StatusAsync(status => status.ObservedGain is { UnmeasuredVms: ["blind"] });

        await host.Service.SignalAsync("TERM");
        await host.RestartAsync();

        var after = await host.StatusAsync(status => status.ObservedGain is { UnmeasuredVms: ["blind"] });
        Assert.True(after.ObservedGain.ObservedSeconds >= before.ObservedGain.ObservedSeconds - 0.1);
        await Wait.ForAsync(() => host.SayAsync("status"), text => text.Contains("not known for blind"));
        await Wait.ForAsync(() => host.SayAsync("status"), text => text.Contains("overdrawn. Nothing is moved"));
        Assert.Matches("blind .* not known", await host.SayAsync("report"));

        await host.StatusAsync(status => status.Vms[1].TargetBytes < MiB(512));
        vms.Configure(1200);
        host.Service.Signal("HUP");
        await Wait.ForAsync(
            () => host.Client.ListDecisionsAsync(new() { Vm = "idle" }).ResponseAsync,
            all => all.Decisions.Any(move => !move.OnlyPlanned && move.FromBytes == MiB(512)));
    }

    [Fact]
    public async Task Report_AsCsvAndHtml_KeepsNamesAsText()
    {
        string[] names = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", "a,\"b\"\n@"];
        await using var host = await StartAsync(new FakeHost(names.Select(name => (name, 32))), 2048, "");
        await Wait.ForAsync(() => host.Client.GetReportAsync(new()).ResponseAsync, report => report.Vms.Count == 3);

        var rows = (await host.SayAsync("report --format csv")).Split("\r\n");
        var html = await host.SayAsync("report --format html");

        Assert.Equal(
            ["\"'=cmd|' /C calc'!A0\"", "\"<script>alert(1)</script>\"", "\"a,\"\"b\"\"\\u000a@\""],
            rows[1..^1].Select(row => row[..row.IndexOf(",,", StringComparison.Ordinal)])
                .Order(StringComparer.Ordinal));
        var page = XElement.Parse(html["<!doctype html>".Length..]);
        Assert.Contains(names[1], page.Descendants("td").Select(cell => cell.Value));
        Assert.Empty(page.Descendants("script"));
        Assert.Equal(4, page.Descendants("svg").Count());
        Assert.DoesNotMatch("src=|href=|url\\(", html);
    }

    [Theory]
    [InlineData("2h", "2026-03-01T10:00:00Z")]
    [InlineData("7d", "2026-02-22T12:00:00Z")]
    [InlineData("1h30m", "2026-03-01T10:30:00Z")]
    [InlineData(" 2 days ago", "2026-02-27T12:00:00Z")]
    [InlineData("2026-03-01T03:10:00+01:00", "2026-03-01T02:10:00Z")]
    [InlineData("2026-03-01t03:10:00.5z", "2026-03-01T03:10:00.5Z")]
    [InlineData("999999999w", "1970-01-01T00:00:00Z")]
    [InlineData("yesterday", null)]
    [InlineData("2", null)]
    [InlineData("2026-02-30", null)]
    public void ATime_IsAnAgeOrADate(string text, string? meant)
    {
        var now = new DateTimeOffset(2026, 3, 1, 12, 0, 0, TimeSpan.Zero);
        if (meant is null)
        {
            Assert.Contains("such as 2h", Assert.Throws<FormatException>(() => Moments.Parse(text, now)).Message);
        }
        else
        {
            Assert.Equal(DateTimeOffset.Parse(meant, formatProvider: null), Moments.Parse(text, now));
        }
    }
}
