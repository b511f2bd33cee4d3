using System.Net.Sockets;
using Balancer.Agent.Link;
using Balancer.Agent.Linux.Channels;
using Balancer.Host.Inputs.Agents;
using Balancer.Protocol.Tests.Support;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Protocol.Tests.Link;

public sealed class GuestSideTests : IDisposable
{
    private readonly string _root = Directory.CreateTempSubdirectory("vmbal-").FullName;

    public GuestSideTests() => Assert.SkipUnless(OperatingSystem.IsLinux(), "The agent's channels call Linux.");

    public void Dispose() => Directory.Delete(_root, recursive: true);

    [Fact]
    public async Task Mailbox_ReportsReplacedOrPutBack_GivesTheLatestAndKeepsUrgencyOnce()
    {
        var mailbox = new ReportMailbox();
        mailbox.Put(Samples.Report(1) with { Urgent = true });
        mailbox.Put(Samples.Report(2));
        var unsent = await mailbox.TakeAsync(Wait.Token);
        mailbox.Put(Samples.Report(3));
        mailbox.PutBack(unsent);

        var sent = await mailbox.TakeAsync(Wait.Token);
        mailbox.Put(Samples.Report(4));

        Assert.Equal((3, true), (sent.Uptime.TotalSeconds, sent.Urgent));
        Assert.False((await mailbox.TakeAsync(Wait.Token)).Urgent);
    }

    [Fact]
    public async Task OpenSerial_PortsWithOtherNamesOrNone_FindsNothing()
    {
        var channels = new LinuxHostChannels(_root, TimeProvider.System, Assert.Fail);
        Assert.Null(await channels.OpenSerialAsync(Wait.Token));

        AddPort("vport0p1", "org.qemu.guest_agent.0");
        Directory.CreateDirectory(Path.Combine(_root, "sys/class/virtio-ports/vport0p0"));
        Assert.Null(await channels.OpenSerialAsync(Wait.Token));
    }

    // An empty file reads as a port with no host does.
    [Fact]
    public async Task OpenSerial_NoHost_SleepsUntilThereIsOneAndSaysSoOnce()
    {
        var (clock, log) = (new FakeTimeProvider(), new List<string>());
        AddPort("vport0p1", "org.qemu.guest_agent.0");
        var device = AddPort("vport1p2", IHostChannels.PortName);

        var opening = new LinuxHostChannels(_root, clock, log.Add).OpenSerialAsync(Wait.Token);
        clock.Advance(TimeSpan.FromSeconds(1));
        Assert.False(opening.IsCompleted);

        await File.WriteAllTextAsync(device, "stale", Wait.Token);
        await Wait.UntilAsync(() =>
        {
            clock.Advance(TimeSpan.FromSeconds(1));
            return opening.IsCompleted;
        });
        await using var port = await opening;
        Assert.Equal([$"waiting for the host on {device}"], log);
    }

    [Fact]
    public async Task OpenSerial_DeviceMissing_NamesIt()
    {
        var device = AddPort("vport1p2", IHostChannels.PortName);
        File.Delete(device);
        var channels = new LinuxHostChannels(_root, TimeProvider.System, Assert.Fail);

        var error = await Assert.ThrowsAsync<IOException>(() => channels.OpenSerialAsync(Wait.Token));

        Assert.Equal($"cannot open the port {device}: No such file or directory", error.Message);
    }

    [Fact]
    public async Task DescriptorStream_PeerSlowThenGone_WaitsThenEnds()
    {
        using var listener = FakeSerialPort.Listen(Path.Combine(_root, "peer"));
        await using var stream = FakeSerialPort.Connect(listener);
        await using var peer = new NetworkStream(await listener.AcceptAsync(Wait.Token), ownsSocket: true);
        var (sent, received) = (Samples.Noise(4 << 20), new byte[4 << 20]);

        var reading = stream.ReadAsync(new byte[1], Wait.Token).AsTask();
        var writing = stream.WriteAsync(sent, Wait.Token).AsTask();
        await peer.ReadExactlyAsync(received, Wait.Token);
        await writing;
        Assert.Equal(sent, received);
        Assert.False(reading.IsCompleted);

        peer.Close();
        Assert.Equal(0, await reading);
        await Assert.ThrowsAsync<IOException>(() => stream.WriteAsync(sent, Wait.Token).AsTask());
    }

    [Fact]
    public async Task Link_NoPort_SaysSoOnceThenSpeaksPlainHttp2OnTheFallback()
    {
        var listener = new AgentListener();
        await using var server = AgentServer.Build(listener);
        await server.StartAsync(Wait.Token);
        var guest = new GuestAgent(
            "vm", [Transport.Vsock], TimeProvider.System, NullLogger.Instance, onUrgent: () => { });
        using var socket = FakeSerialPort.Listen(Path.Combine(_root, "vsock"));
        await using var agent = new RunningAgent(new LateFallback(socket));

        agent.Link.Publish(Samples.Report());
        await using var connection = new NetworkStream(await socket.AcceptAsync(Wait.Token), ownsSocket: true);
        listener.Offer(guest, connection);

        await Wait.UntilAsync(() => guest.State.Report is not null && agent.Log.Count > 1);
        Assert.Collection(
            agent.Log,
            line => Assert.EndsWith("still looking", line, StringComparison.Ordinal),
            line => Assert.Equal("connected to the host over vsock", line));
    }

    private string AddPort(string device, string name)
    {
        var port = Directory.CreateDirectory(Path.Combine(_root, "sys/class/virtio-ports", device));
        File.WriteAllText(Path.Combine(port.FullName, "name"), name + "\n");
        var path = Path.Combine(Directory.CreateDirectory(Path.Combine(_root, "dev")).FullName, device);
        File.WriteAllText(path, "");
        return path;
    }

    /// <summary>A guest with no port, whose host answers the third dial. A Unix socket stands in for vsock.</summary>
    private sealed class LateFallback(Socket host) : IHostChannels
    {
        private int _dials;

        public Task<Stream?> OpenSerialAsync(CancellationToken cancellation) => Task.FromResult<Stream?>(null);

        public Task<Stream?> DialVsockAsync(CancellationToken cancellation) =>
            Task.FromResult(++_dials < 3 ? null : FakeSerialPort.Connect(host));
    }
}
