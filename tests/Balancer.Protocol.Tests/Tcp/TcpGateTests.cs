using System.Net;
using System.Net.Sockets;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Agents.Listening;
using Balancer.Protocol.Tcp;
using Balancer.Protocol.Tests.Support;
using Balancer.UserText;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Protocol.Tests.Tcp;

public sealed class TcpGateTests
{
    private readonly FakeTimeProvider _clock = new();

    [Fact]
    public async Task Agents_FromOneAddress_AreToldApartByCredential()
    {
        await using var host = await TestHost.StartAsync(_clock);
        host.Hub.Watch("a", new() { Credential = Samples.Key(1) });
        host.Hub.Watch("b", new() { Credential = Samples.Key(2) });
        await using var a = new RunningAgent(host.OverTcp(Samples.Key(1)));
        await using var b = new RunningAgent(host.OverTcp(Samples.Key(2)));
        var asked = new TaskCompletionSource();
        b.Link.MeasurementRequested += asked.SetResult;

        await host.ReportAsync("a", a, 1);
        await host.ReportAsync("b", b, 2);
        host.Hub.RequestMeasurement("b");
        await asked.Task.WaitAsync(Wait.Patience, Wait.Token);

        Assert.Equal(1, host.Hub.StateOf("a").Report!.Uptime.TotalSeconds);
        Assert.Contains("connected to the host over TCP", b.Log);
    }

    [Fact]
    public async Task Agent_WithAnUnknownCredential_IsToldSoAndGetsInOnceItsVmIsWatched()
    {
        await using var host = await TestHost.StartAsync(_clock);
        await using var agent = new RunningAgent(host.OverTcp(Samples.Key(1)));
        await Wait.UntilAsync(() => !agent.Log.IsEmpty && !host.Lines.IsEmpty);
        Assert.Equal("no link to the host: the host has no running VM with this credential", agent.Log.First());
        Assert.Contains("no running VM has its credential", host.Lines.First());

        host.Hub.Watch("vm", new() { Credential = Samples.Key(1) });
        await host.ReportAsync("vm", agent, 1);
    }

    [Fact]
    public async Task Peers_ThatKnowOnlyTheId_NeitherMarkTheVmNorSpendItsAllowance()
    {
        await using var host = await TestHost.StartAsync(_clock);
        var vm = new TestVm(host, nameof(Transport.Tcp));
        for (var count = 0; count < 20; count++)
        {
            await using var peer = await ConnectAsync(host);
            await peer.WriteAsync((byte[])[.. Samples.TcpHello(Samples.Key(1)), .. new byte[32]], Wait.Token);
            Assert.Equal(TcpHandshake.AnswerLength, await Wait.ForHangUpAsync(peer));
        }

        Assert.StartsWith("no agent answers", host.Hub.StateOf("vm").Problem);
        await using var agent = vm.StartAgent();
        await host.ReportAsync("vm", agent, 1);
        Assert.Equal(5, host.Lines.Count(line => line.Contains("did not prove")));
    }

    [Fact]
    public async Task Strangers_MoreThanThereIsRoomFor_AreClosedAndDoNotShutAnAgentOut()
    {
        const int Surplus = 20;
        await using var host = await TestHost.StartAsync(_clock);
        var vm = new TestVm(host, nameof(Transport.Tcp));
        List<Stream> strangers = [];
        while (strangers.Count < TcpGate.MaxHandshakes + Surplus)
        {
            strangers.Add(await ConnectAsync(host));
        }

        var hangUps = strangers.Select(Wait.ForHangUpAsync).ToList();
        await Wait.UntilAsync(() => hangUps.Count(hangUp => hangUp.IsCompleted) == Surplus);
        await using var agent = vm.StartAgent();
        await host.ReportAsync("vm", agent, 1);
        Assert.InRange(hangUps.Count(hangUp => hangUp.IsCompleted), Surplus, Surplus + 1);

        _clock.Advance(TcpGate.HandshakeTime);
        Assert.All(await Task.WhenAll(hangUps), received => Assert.Equal(0, received));
        strangers.ForEach(stranger => stranger.Dispose());

        // The deadline is for the handshake alone.
        await host.ReportAsync("vm", agent, 2);
        Assert.Single(agent.Log);
    }

    [Fact]
    public void WaitingRoom_Flooded_KeepsOtherAddressesAndThoseThatNamedAVm()
    {
        var room = new WaitingRoom(capacity: 4);
        var elsewhere = room.Enter(IPAddress.IPv6Loopback, new MemoryStream());
        var named = room.Enter(IPAddress.Loopback, new MemoryStream());
        named.HasNamedAVm = true;
        var connections = Enumerable.Range(0, 100).Select(_ => new MemoryStream()).ToList();

        var seats = connections.Select(connection => room.Enter(IPAddress.Loopback, connection)).ToList();

        Assert.Equal(connections[^2..], connections.Where(connection => connection.CanRead));
        Assert.Equal((true, true, false), (room.Leave(elsewhere), room.Leave(named), room.Leave(seats[0])));
    }

    [Fact]
    public async Task Listen_AddressTaken_SaysWhichAndWhy()
    {
        await using var host = await TestHost.StartAsync(_clock);

        var error = Assert.Throws<CommandException>(() => TcpGate.Listen(host.Hub.TcpAddress!));

        Assert.Equal($"Cannot listen for agents on {host.Hub.TcpAddress}: Address already in use.", error.Message);
    }

    private static async Task<Stream> ConnectAsync(TestHost host)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        await socket.ConnectAsync(host.Hub.TcpAddress!, Wait.Token);
        return new NetworkStream(socket, ownsSocket: true);
    }
}
