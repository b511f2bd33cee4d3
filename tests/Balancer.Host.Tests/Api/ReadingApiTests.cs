using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Api.Calls;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

public sealed class ReadingApiTests
{
    private const string Hostile = "<img src=x onerror=alert(1)>\"'\n[red]\u001b[2J";

    [Fact]
    public async Task AdmitExplainAndAdvise_TellTheTwoVmsApart()
    {
        await using var host = await StartAsync();

        var cheap = await host.Client.AdmitAsync(new() { SizeBytes = MiB(256) });
        var dear = await host.Client.AdmitAsync(new() { SizeBytes = MiB(700) });
        var impossible = await host.Client.AdmitAsync(new() { SizeBytes = MiB(800) });

        Assert.Equal((true, 0, MiB(768)), (cheap.Fits, cheap.Cost, cheap.MostBytes));
        Assert.InRange(cheap.FreeableBytes, MiB(496), MiB(500));
        Assert.Equal((false, "busy", true), (dear.Fits, dear.Payers[0].Vm, dear.Payers[0].Slowdown > 0.5));
        Assert.False(impossible.HasCost);
        for (var size = 440; size <= 560; size += 10)
        {
            var reply = await host.Client.AdmitAsync(new() { SizeBytes = MiB(size) });
            var isKept = reply.Fits && reply.Payers.All(payer => payer is { HasSlowdown: true, Slowdown: <= 0.05 });
            Assert.Equal(isKept, reply.Reason.Contains("no VM slowed by more than 5%"));
        }

        Assert.Equal(1, (await host.RunAsync("admit", "700M")).ExitCode);
        Assert.Matches(@"400 MiB +\d+ +1.00x +█{20} +needs", await host.SayAsync("explain busy"));

        await Wait.ForAsync(() => host.SayAsync("advise"), text => !text.Contains("unknown"));
        var advice = (await host.Client.AdviseAsync(new())).Advice;
        Assert.Equal([("keep", MiB(448)), ("shrink", MiB(128))], advice.Select(one => (one.Verdict, one.AdvisedBytes)));
    }

    [Fact]
    public async Task ListDecisions_PageByPage_GivesEachOnceNewestFirst()
    {
        await using var host = await StartAsync();
        foreach (var size in (int[])[500, 490, 480, 470, 460])
        {
            await host.SayAsync($"set idle --max {size}M");
            await Wait.UntilAsync(() => host.Vms.Qemus["idle"].Actual.MiB == size);
        }

        await Wait.ForAsync(() => host.SayAsync("history idle"), text => text.Contains("to 460 MiB"));
        var (request, pages) = (new ListDecisionsRequest { PageSize = 2, Vm = "idle" }, new List<string>());
        do
        {
            var page = await host.Client.ListDecisionsAsync(request);
            pages.Add(string.Join(' ', page.Decisions.Select(decision => decision.ToBytes >> 20)));
            request.PageToken = page.NextPageToken;
        }
        while (request.PageToken.Length > 0);

        Assert.Equal(["460 470", "480 490", "500"], pages);
        Assert.Empty((await host.Client.ListDecisionsAsync(new() { Vm = "busy" })).Decisions);
        Assert.Equal(2, (await host.RunAsync("history", "--page", "x")).ExitCode);
    }

    [Fact]
    public async Task WatchStatus_BesideAsManyStalledWatchersAsAllowed_BalancingGoesOnAndOneMoreIsRefused()
    {
        var vms = new FakeHost(Enumerable.Range(0, 2).Select(index => ($"{index}".PadRight(128, 'x'), 32)));
        await using var host = await StartAsync(vms, poolMiB: 700, keys: "");
        var request = new WatchStatusRequest { Interval = TimeSpan.FromSeconds(0.2).ToDuration() };
        using var channel = Host.Cli.Client.ServiceAddress.Parse(vms.ApiSocket).OpenChannel();

        // One connection carries 100 calls.
        List<Control.ControlClient> clients = [host.Client, new(channel)];
        var watches = Enumerable.Range(0, Watches.MaxOpen).Select(one => clients[one % 2].WatchStatus(request))
            .ToList();
        await Task.WhenAll(watches.Select(watch => watch.ResponseStream.MoveNext()));
        var busy = vms.Qemus.Keys.First();
        vms.Guests[busy].Use(ByteSize.FromMiB(400));

        await Wait.UntilAsync(() => vms.Qemus[busy].Actual.MiB >= 464);
        Assert.Contains("watches are open", (await host.RunAsync("top", "--count", "1")).Errors);
        var changes = watches[0].ResponseStream.ReadAllAsync(Wait.Cancellation);
        Assert.True(await changes.AnyAsync(status => status.Vms[0].ActualBytes >= MiB(464), Wait.Cancellation));
        watches.ForEach(watch => watch.Dispose());
        await Wait.ForAsync(() => host.RunAsync("top", "--count", "1"), outcome => outcome.ExitCode == 0);
    }

    [Theory]
    [InlineData("text")]
    [InlineData("journal")]
    [InlineData("json")]
    public async Task HostileName_StaysTextInCommandsAndTheLog(string format)
    {
        await using var host = await StartAsync(new FakeHost((Hostile, 32)), 400, "", "--log-format", format);
        await host.RunAsync("reserve", "1M", "--vm", $"{Hostile}2");
        await Wait.ForAsync(() => host.SayAsync("history"), text => text.Contains("Lowered"));

        string[][] commands =
            [["status"], ["top", "--count", "1"], ["explain", Hostile], ["advise"], ["history"], ["reservations"]];
        foreach (var command in commands)
        {
            var output = (await host.RunAsync(command)).Output;
            Assert.Contains(@"\u000a[red]\u001b[2J", output);
            Assert.DoesNotContain('\u001b', output);
        }

        var lines = host.Service.Errors.Split('\n');
        Assert.DoesNotContain('\u001b', host.Service.Errors);
        var start = format switch { "text" => @"^\d{4}-", "journal" => "^<[346]>", _ => "^{" };
        Assert.All(lines, line => Assert.Matches(start, line));
        if (format == "json")
        {
            var move = lines.Select(line => JsonNode.Parse(line)!).First(line => line["targetBytes"] is not null);
            Assert.Equal((Hostile, "info"), ((string?)move["vm"], (string?)move["level"]));
        }
    }

    [Theory]
    [InlineData("vmbal expl", "explain")]
    [InlineData("vmbal reserve 1G --tt", "--ttl")]
    [InlineData("vmbal explain --host SOCKET bu", "busy")]
    public async Task BashCompletion_OffersCommandsOptionsAndVms(string typed, string offered)
    {
        var program = Tools.Require(LabPaths.Host);
        await using var host = await StartAsync();
        const string Complete = """
            eval "$("$0" completion bash)"
            COMP_LINE=$1 COMP_POINT=${#1}
            _vmbal "$0" "${1##* }"
            echo "${COMPREPLY[@]}"
            """;

        var output = await Wait.ForAsync(
            () => ChildProcess.RunAsync(
                "bash", ["-c", Complete, program, typed.Replace("SOCKET", host.Vms.ApiSocket)], "", Wait.Cancellation),
            words => words.Length > 0);

        Assert.Equal(offered, output);
    }
}
