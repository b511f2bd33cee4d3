using System.Collections.Concurrent;
using Balancer.Core.Sizes;
using Balancer.Protocol.Serial;
using Balancer.Protocol.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Protocol.Tests.Link;

public sealed class ReconnectionTests
{
    private static readonly SessionId Stale = new(7, 8);

    [Fact]
    public async Task Link_BothEndsUp_CarriesReportsUrgencyAndRequests()
    {
        await using var host = await TestHost.StartAsync();
        var (urgent, asked) = (new TaskCompletionSource(), new TaskCompletionSource());
        host.Hub.UrgentReport += () => urgent.TrySetResult();
        await using var agent = new RunningAgent(host.AddVm("vm"));
        agent.Link.MeasurementRequested += () => asked.TrySetResult();

        await host.ReportAsync("vm", agent, uptime: 1);
        Assert.False(urgent.Task.IsCompleted);
        Assert.Matches(@"^\d+\.\d+\.\d+$", host.Hub.StateOf("vm").Version);

        agent.Link.Publish(Samples.Report(2) with { Urgent = true });
        host.Hub.RequestMeasurement("vm");
        await Task.WhenAll(urgent.Task, asked.Task).WaitAsync(Wait.Patience, Wait.Token);
        Assert.Equal(["connected to the host over virtio-serial"], agent.Log);
    }

    [Fact]
    public async Task Lending_IsToldOnceForEachChangeAndToEachNewAgent()
    {
        await using var host = await TestHost.StartAsync();
        var port = host.AddVm("vm");
        for (var life = 1; life <= 2; life++)
        {
            var told = new ConcurrentQueue<bool>();
            await using var agent = new RunningAgent(port, onLending: told.Enqueue);
            if (life == 1)
            {
                host.Hub.TellLending("vm", isBelowFairShare: false);
                await Wait.UntilAsync(() => !told.IsEmpty);
            }

            host.Hub.TellLending("vm", isBelowFairShare: true);
            await Wait.UntilAsync(() => told.Contains(true));
            host.Hub.TellLending("vm", isBelowFairShare: true);
            await host.ReportAsync("vm", agent, uptime: life);

            Assert.Equal(life == 1 ? [false, true] : [true], told);
        }
    }

    [Fact]
    public async Task Burst_AfterStallsHaveSpentTheAllowance_StillWakesTheLoop()
    {
        await using var host = await TestHost.StartAsync(new FakeTimeProvider());
        var wakes = 0;
        host.Hub.UrgentReport += () => Interlocked.Increment(ref wakes);
        await using var agent = new RunningAgent(host.AddVm("vm"));
        for (var uptime = 1; uptime <= 4; uptime++)
        {
            agent.Link.Publish(Samples.Report(uptime) with { Urgent = true });
            await host.ReportArrivesAsync("vm", uptime);
        }

        Assert.Equal(3, wakes);
        agent.Link.Publish(Samples.Report(5) with { Urgent = true, Burst = ByteSize.FromMiB(900) });

        await Wait.UntilAsync(() => wakes == 4);
    }

    [Fact]
    public async Task Link_AgentKilledInMidFrame_NextAgentReports()
    {
        await using var host = await TestHost.StartAsync();
        var port = host.AddVm("vm");
        for (var life = 1; life <= 3; life++)
        {
            await using (var agent = new RunningAgent(port))
            {
                await host.ReportAsync("vm", agent, uptime: life);
                port.SilenceGuest();
            }

            var frame = Samples.Encode(new Frame(FrameKind.Data, Stale, 0, Samples.Noise(4000)));
            await port.SendToHostAsync(frame[..100], Wait.Token);
            await port.SendToGuestAsync(frame[..100]);
        }
    }

    [Fact]
    public async Task Link_HostRestartsUnseen_ReportsResume()
    {
        await using var host = await TestHost.StartAsync();
        await using var agent = new RunningAgent(host.AddVm("vm"));
        for (var life = 1; life <= 3; life++)
        {
            await host.ReportAsync("vm", agent, uptime: life);
            await host.RestartAsync();
        }

        Assert.Contains("no link to the host: the host restarted or ended the session", agent.Log);
    }

    [Fact]
    public async Task Link_HostRestartsWhileAgentHasNothingToSay_AgentGreetsAgain()
    {
        await using var host = await TestHost.StartAsync();
        await using var agent = new RunningAgent(host.AddVm("vm"));
        await Wait.UntilAsync(() => host.Hub.StateOf("vm").Version is not null);

        await host.RestartAsync();

        await Wait.UntilAsync(() => host.Hub.StateOf("vm").Version is not null);
    }

    [Fact]
    public async Task Link_StaleFramesOfEveryKindBothWays_ConnectsAtFirstTry()
    {
        await using var host = await TestHost.StartAsync();
        var port = host.AddVm("vm");
        foreach (var kind in Enum.GetValues<FrameKind>().Append((FrameKind)99))
        {
            var frame = Samples.Encode(new Frame(kind, Stale, 0, SessionTerms.Supported.ToBytes()));
            await port.SendToHostAsync([.. frame, .. Samples.Noise(3000)], Wait.Token);
            await port.SendToGuestAsync([.. frame, .. Samples.Noise(3000)]);
        }

        await using var agent = new RunningAgent(port);
        await host.ReportAsync("vm", agent, uptime: 1);

        Assert.DoesNotContain(agent.Log, line => line.StartsWith("no link", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Link_BytesLostInSession_StartsAgain()
    {
        await using var host = await TestHost.StartAsync();
        var port = host.AddVm("vm");
        await using var agent = new RunningAgent(port);
        await host.ReportAsync("vm", agent, uptime: 1);

        var lost = port.LoseNextGuestWrite();
        agent.Link.Publish(Samples.Report(2));
        await lost.WaitAsync(Wait.Patience, Wait.Token);

        await host.ReportAsync("vm", agent, uptime: 3);
        Assert.Contains("no link to the host: the host restarted or ended the session", agent.Log);
    }

    [Fact]
    public async Task Link_SocketComesAndGoes_StatusFollowsAndHostRedials()
    {
        await using var host = await TestHost.StartAsync();
        host.WatchSerial("vm");
        await host.ProblemAsync("vm", "is missing");

        for (var life = 1; life <= 2; life++)
        {
            await using (var port = new FakeSerialPort(host.SocketOf("vm")))
            {
                await using var agent = new RunningAgent(port);
                await host.ReportAsync("vm", agent, uptime: life);
            }

            await host.ProblemAsync("vm", "agent socket");
        }
    }
}
