using Balancer.Host.Inputs.Agents;
using Balancer.Protocol.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Protocol.Tests.Link;

/// <summary>Over a stand-in. The guest tests have the real sockets.</summary>
public sealed class VsockGateTests
{
    private readonly FakeTimeProvider _clock = new();

    [Fact]
    public async Task Agents_OnOnePort_AreToldApartByCid()
    {
        await using var host = await TestHost.StartAsync(_clock);
        await using var serial = new RunningAgent(host.AddVm("serial"));
        await host.ReportAsync("serial", serial, 1);
        Assert.False(host.Vsock.WasOpened);

        host.Hub.Watch("a", new() { Cid = 3 });
        host.Hub.Watch("b", new() { Cid = 4 });
        await using var a = new RunningAgent(host.Vsock.GuestWith(3));
        await using var b = new RunningAgent(host.Vsock.GuestWith(4));
        await host.ReportAsync("a", a, 3);
        await host.ReportAsync("b", b, 4);

        Assert.Equal(3, host.Hub.StateOf("a").Report!.Uptime.TotalSeconds);
        Assert.True(host.Hub.StateOf("a").IsListenedFor);
        Assert.False(host.Hub.StateOf("serial").IsListenedFor);
    }

    [Theory]
    [InlineData(9u, 1023u, "vsock cid 9: no VM has that address")]
    [InlineData(3u, 1024u, "vsock cid 3: its port is not one that needs root")]
    public async Task Strangers_ManyOfThem_AreClosedInFewLogLinesAndSpendNoAllowance(uint cid, uint port, string line)
    {
        await using var host = await TestHost.StartAsync(_clock);
        var vm = new TestVm(host, nameof(Transport.Vsock));
        for (var count = 0; count < 50; count++)
        {
            await using var stranger = await host.Vsock.DialAsync(cid, port);
            Assert.Equal(0, await Wait.ForHangUpAsync(stranger));
        }

        await using var agent = vm.StartAgent();
        await host.ReportAsync("vm", agent, 1);

        Assert.Equal(5, host.Lines.Count(logged => logged.Contains(line)));
        Assert.Null(host.Hub.StateOf("vm").Problem);
    }

    [Fact]
    public async Task Listener_CannotBeOpened_IsEachVmsProblemUntilItCan()
    {
        await using var host = await TestHost.StartAsync(_clock);
        host.Vsock.IsMissing = true;
        host.Hub.Watch("early", new() { Cid = 3 });
        await host.ProblemAsync("early", "the host cannot listen on vsock port 7702: Address family not supported");
        host.Hub.Watch("late", new() { Cid = 4 });
        Assert.True(host.Hub.StateOf("late").IsCutOff);

        host.Vsock.IsMissing = false;
        await Wait.UntilAsync(() =>
        {
            _clock.Advance(TimeSpan.FromSeconds(5));
            return !host.Hub.StateOf("early").IsCutOff && !host.Hub.StateOf("late").IsCutOff;
        });
    }

    [Fact]
    public async Task Channel_ClosedWhileTheAgentReportsOverAnother_IsNoProblem()
    {
        await using var host = await TestHost.StartAsync(_clock);
        host.Hub.Watch("vm", new() { Cid = 3, SerialSocket = host.SocketOf("missing") });
        await host.ProblemAsync("vm", "is missing");

        await using var agent = new RunningAgent(host.Vsock.GuestWith(3));
        await host.ReportAsync("vm", agent, 1);

        Assert.Null(host.Hub.StateOf("vm").Problem);
    }

    [Fact]
    public async Task Connection_ReplacedOrOfAVmThatLeft_IsClosedAndItsCidServesTheNextVm()
    {
        await using var host = await TestHost.StartAsync(_clock);
        host.Hub.Watch("old", new() { Cid = 3 });
        await using var first = await host.Vsock.DialAsync(3);
        await using var second = await host.Vsock.DialAsync(3);
        await Wait.ForHangUpAsync(first);

        host.Hub.Unwatch("old");
        await Wait.ForHangUpAsync(second);

        host.Hub.Watch("new", new() { Cid = 3 });
        await using var agent = new RunningAgent(host.Vsock.GuestWith(3));
        await host.ReportAsync("new", agent, 1);
        Assert.Equal(AgentState.None, host.Hub.StateOf("old"));
    }
}
