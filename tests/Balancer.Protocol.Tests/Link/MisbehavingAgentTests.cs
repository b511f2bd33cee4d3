using System.Net.Sockets;
using Balancer.Host.Inputs.Agents;
using Balancer.Protocol.Channels;
using Balancer.Protocol.Tests.Support;
using Balancer.V1;
using Google.Protobuf;
using Grpc.Core;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Protocol.Tests.Link;

/// <summary>The host's clock stands still here, so that allowances are exact and faults do not expire.</summary>
public sealed class MisbehavingAgentTests
{
    private static readonly Dictionary<string, byte[]> BadMessages = new()
    {
        ["did not begin with a hello"] = Samples.Request().ToByteArray(),
        ["agent_version holds the control character"] = Samples.Hello("1\e[2J").ToByteArray(),
        ["above the limit of 131072 bytes"] = new byte[AgentProtocol.MaxMessageBytes + 1],
        ["cannot be decoded"] = [0xFF, 0xFF, 0xFF],
    };

    private readonly FakeTimeProvider _clock = new();

    public static MatrixTheoryData<string, string> BadMessageCauses =>
        new(Enum.GetNames<Transport>(), BadMessages.Keys);

    [Fact]
    public async Task Status_AgentAbsentThenReportingThenDead_SaysEach()
    {
        await using var host = await TestHost.StartAsync(_clock);
        var port = host.AddVm("vm");
        await host.ProblemAsync("vm", "no agent answers");

        await using (var agent = new RunningAgent(port))
        {
            agent.Link.Publish(Samples.Report(5));
            await host.ReportArrivesAsync("vm", 5);
            port.SilenceGuest();
        }

        Assert.Null(host.Hub.StateOf("vm").Problem);
        Assert.Equal(_clock.GetTimestamp(), host.Hub.StateOf("vm").ReceivedAt);
        _clock.Advance(TimeSpan.FromSeconds(12));
        Assert.Equal("the agent went silent 12 s ago", host.Hub.StateOf("vm").Problem);
        Assert.NotNull(host.Hub.StateOf("vm").Report);
    }

    [Theory]
    [MemberData(nameof(TestVm.Transports), MemberType = typeof(TestVm))]
    public async Task Report_Invalid_IsRefusedAndTheLastValidOneStands(string transport)
    {
        await using var host = await TestHost.StartAsync(_clock);
        await using var agent = new TestVm(host, transport).StartAgent();
        agent.Link.Publish(Samples.Report(1));
        await host.ReportArrivesAsync("vm", 1);

        agent.Link.Publish(Samples.Report(2) with { StallShare = double.NaN });
        await host.ProblemAsync("vm", "report was refused: stall_share is not a number");
        Assert.Equal(1, host.Hub.StateOf("vm").Report!.Uptime.TotalSeconds);

        agent.Link.Publish(Samples.Report(3));
        await host.ReportArrivesAsync("vm", 3);
        Assert.Null(host.Hub.StateOf("vm").Problem);
    }

    [Fact]
    public async Task Babble_BesideAGoodVm_IsCutOffAndCostsThatVmAlone()
    {
        await using var host = await TestHost.StartAsync(_clock);
        var bad = host.AddVm("bad");
        await bad.SendToHostAsync("login: "u8.ToArray(), Wait.Token);
        await host.ProblemAsync("bad", "sends garbage");

        using var stop = new CancellationTokenSource();
        var (noise, sent) = (Samples.Noise(4096), 0L);
        var babbling = Task.Run(BabbleAsync, Wait.Token);
        await host.ProblemAsync("bad", "too fast: the limit is 128 KiB a second");

        await using var good = new RunningAgent(host.AddVm("good"));
        good.Link.Publish(Samples.Report(1));
        await host.ReportArrivesAsync("good", 1);
        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => babbling);

        Assert.Null(host.Hub.StateOf("good").Problem);
        Assert.InRange(sent, 0, 8 << 20); // The burst, and what the port and the socket hold.
        Assert.InRange(host.Lines.Count, 2, 4);

        async Task BabbleAsync()
        {
            for (; ; sent += noise.Length)
            {
                await bad.SendToHostAsync(noise, stop.Token);
            }
        }
    }

    [Fact]
    public async Task Babble_PastTheByteLimit_HostHangsUpThenDialsAgain()
    {
        await using var host = await TestHost.StartAsync(_clock);
        using var listener = FakeSerialPort.Listen(host.SocketOf("vm"));
        host.WatchSerial("vm");
        await using var first = new NetworkStream(await listener.AcceptAsync(Wait.Token), ownsSocket: true);

        var babbling = first.WriteAsync(Samples.Noise(16 << 20), Wait.Token).AsTask();
        await Assert.ThrowsAsync<IOException>(() => babbling.WaitAsync(Wait.Patience, Wait.Token));
        await host.ProblemAsync("vm", "too fast");

        var second = listener.AcceptAsync(Wait.Token).AsTask();
        await Wait.UntilAsync(() =>
        {
            _clock.Advance(TimeSpan.FromSeconds(1));
            return second.IsCompleted;
        });
        (await second).Dispose();
    }

    [Theory]
    [MemberData(nameof(TestVm.Transports), MemberType = typeof(TestVm))]
    public async Task Flood_OfUrgentAndInvalidReports_EndsTheCallWithFewEventsAndLogLines(string transport)
    {
        await using var host = await TestHost.StartAsync(_clock);
        var events = 0;
        host.Hub.UrgentReport += () => Interlocked.Increment(ref events);
        var flood = Enumerable.Range(1, 200).Select(Samples.Request).ToList();
        foreach (var (index, request) in flood.Index())
        {
            request.Report.Urgent = true;
            request.Report.StallShare = index % 2 == 0 ? 0 : -1;
        }

        flood.Insert(0, Samples.Hello());
        var status = await new TestVm(host, transport).SendAsync([.. flood.Select(request => request.ToByteArray())]);

        Assert.Equal(StatusCode.ResourceExhausted, status);
        await host.ProblemAsync("vm", "too fast: the limit is 10 messages a second");
        Assert.Equal(AgentProtocol.MessageBurst - 1, host.Hub.StateOf("vm").Report!.Uptime.TotalSeconds);
        Assert.Equal(3, events);
        Assert.Equal(10, host.Lines.Count);
    }

    [Theory]
    [MemberData(nameof(BadMessageCauses))]
    public async Task Call_BadMessage_IsEndedWithTheCause(string transport, string cause)
    {
        await using var host = await TestHost.StartAsync(_clock);

        Assert.Equal(StatusCode.InvalidArgument, await new TestVm(host, transport).SendAsync([BadMessages[cause]]));

        await host.ProblemAsync("vm", cause);
        Assert.Null(host.Hub.StateOf("vm").Report);
    }

    [Fact]
    public async Task Call_UnknownMessagesAndCapabilities_AreSkipped()
    {
        await using var host = await TestHost.StartAsync(_clock);
        var hello = new StreamRequest { Hello = new() { ProtocolVersion = 7, Capabilities = { "teleport" } } };
        byte[] unknownKind = [(15 << 3) | 2, 0];
        var report = Samples.Request().ToByteArray();

        var status = await new TestVm(host, "Serial").SendAsync([hello.ToByteArray(), unknownKind, report]);

        Assert.Equal(StatusCode.OK, status);
        await host.ReportArrivesAsync("vm", 1);
    }

    [Theory]
    [InlineData("balancer.v1.Control", "GetStatus")]
    [InlineData("grpc.health.v1.Health", "Check")]
    [InlineData("grpc.reflection.v1.ServerReflection", "ServerReflectionInfo")]
    public async Task Call_ToAnyOtherService_IsUnimplemented(string service, string method)
    {
        await using var host = await TestHost.StartAsync(_clock);

        Assert.Equal(StatusCode.Unimplemented, await new TestVm(host, "Serial").SendAsync([[]], service, method));
    }

    [Theory]
    [MemberData(nameof(TestVm.Transports), MemberType = typeof(TestVm))]
    public async Task Call_SecondOnOneConnection_EndsTheConnection(string transport)
    {
        await using var host = await TestHost.StartAsync(_clock);

        await Assert.ThrowsAnyAsync<Exception>(() => new TestVm(host, transport).CallAsync(async channel =>
        {
            for (var calls = 0; calls < 2; calls++)
            {
                using var call = new V1.Agent.AgentClient(channel).Stream(cancellationToken: Wait.Token);
                await call.RequestStream.CompleteAsync();
                await call.ResponseStream.MoveNext(Wait.Token);
            }
        }));

        await host.ProblemAsync("vm", "second call");
    }

    [Theory]
    [MemberData(nameof(TestVm.Transports), MemberType = typeof(TestVm))]
    public async Task Connections_PastTheBurst_AreRefused(string transport)
    {
        await using var host = await TestHost.StartAsync(_clock);
        var vm = new TestVm(host, transport);
        for (var connections = 0; connections < 10; connections++)
        {
            Assert.Equal(StatusCode.OK, await vm.SendAsync([Samples.Hello().ToByteArray()]));
        }

        await Record.ExceptionAsync(
            () => vm.SendAsync([Samples.Hello().ToByteArray(), Samples.Request().ToByteArray()]));

        await host.ProblemAsync("vm", "1 connection a second");
        Assert.Null(host.Hub.StateOf("vm").Report);
    }

    [Theory]
    [InlineData("Vsock")]
    [InlineData("Tcp")]
    public async Task Messages_FewButPastTheByteLimit_AreCutOff(string transport)
    {
        await using var host = await TestHost.StartAsync(_clock);
        var large = Enumerable.Range(1, 40).Select(Samples.Request).ToList();
        large.ForEach(request => request.Report.Gaps.AddRange(Enumerable.Repeat(new string('x', 400), 31)));
        byte[][] messages = [.. large.Prepend(Samples.Hello()).Select(request => request.ToByteArray())];

        await Record.ExceptionAsync(() => new TestVm(host, transport).SendAsync(messages));

        await host.ProblemAsync("vm", "too fast: the limit is 128 KiB a second");
        Assert.InRange(host.Hub.StateOf("vm").Report?.Uptime.TotalSeconds ?? 0, 0, 256 * 1024 / messages[1].Length);
    }
}
