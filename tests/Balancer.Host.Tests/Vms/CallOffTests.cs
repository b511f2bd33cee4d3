using Balancer.Core.Sizes;
using Balancer.Host.Cli.Serving;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors.Qmp;

namespace Balancer.Host.Tests.Vms;

/// <summary>Real pollers over fake QEMUs whose balloons have come to 480 MiB, on their way to 200.</summary>
public sealed class CallOffTests : IAsyncDisposable
{
    private static readonly ByteSize Reached = ByteSize.FromMiB(480);
    private static readonly ByteSize Goal = ByteSize.FromMiB(200);

    private readonly Scratch _scratch = new();
    private readonly Roster _roster = new();
    private readonly List<FakeQemu> _qemus = [];

    public async ValueTask DisposeAsync()
    {
        await _roster.DisposeAsync();
        await Task.WhenAll(_qemus.Select(qemu => qemu.DisposeAsync().AsTask()));
        _scratch.Dispose();
    }

    [Fact]
    public async Task APartFails_EveryShrinkIsCalledOff_AlsoAPausedVmsAndBesideAHungOne()
    {
        var (hung, hungPoller) = await ShrinkingAsync();
        var (running, _) = await ShrinkingAsync();
        var (paused, pausedPoller) = await ShrinkingAsync();
        hung.Distort = _ => "";
        paused.Replies["query-status"] = """ "return": {"status": "paused", "running": false} """;
        await Wait.UntilAsync(() => pausedPoller.State.Reading?.Obstacle is not null);

        await Assert.ThrowsAsync<IOException>(
            () => Parts.RunTogetherAsync([_roster.WatchAsync, _ => throw new IOException()], Wait.Cancellation));

        Assert.Equal((Reached, Reached, Goal), (running.Target, paused.Target, hung.Target));
        Assert.Equal((null, Goal), (pausedPoller.UnfinishedTarget, hungPoller.UnfinishedTarget));
    }

    [Fact]
    public async Task TakenOffTheRoster_ItsShrinkIsCalledOff()
    {
        var (qemu, _) = await ShrinkingAsync();

        _roster.Replace([]);

        await Wait.UntilAsync(() => qemu.Target == Reached);
    }

    [Theory]
    [InlineData(nameof(Charge.Unmanaged))]
    [InlineData(nameof(Charge.LeftAlone))]
    public async Task NoLongerManaged_WithNoTargetGiven_ItsShrinkIsCalledOffOnce(string charge)
    {
        var (qemu, poller) = await ShrinkingAsync();

        poller.Direct(Enum.Parse<Charge>(charge));
        await Wait.UntilAsync(() => poller.State.AcknowledgedTarget == Reached);
        await _roster.LetGoAsync();

        Assert.Equal([Goal.Bytes, Reached.Bytes], qemu.ArgumentsOf("balloon").Select(sent => (long)sent["value"]!));
    }

    [Fact]
    public async Task LeftAlone_WithATargetThatCallsItOff_ThatOneIsSent()
    {
        var (qemu, poller) = await ShrinkingAsync();

        poller.Direct(Charge.LeftAlone, ByteSize.FromMiB(490));

        await Wait.UntilAsync(() => qemu.Target.MiB == 490);
    }

    [Fact]
    public async Task AtTheEnd_AGrantOnItsWayStands()
    {
        var (qemu, poller) = await ShrinkingAsync();
        qemu.Replies["query-balloon"] = $$""" "return": {"actual": {{Reached.Bytes}} } """;
        poller.Send(FakeHost.Full);
        await Wait.UntilAsync(() => qemu.Target == FakeHost.Full);

        await _roster.LetGoAsync();

        Assert.Equal(FakeHost.Full, qemu.Target);
    }

    [Theory]
    [InlineData(490, nameof(Charge.Managed))]
    [InlineData(300, nameof(Charge.Contested))]
    public async Task AtTheEnd_ARivalsTargetStands(int rivalsMiB, string charge)
    {
        var (qemu, poller) = await ShrinkingAsync();
        qemu.Target = ByteSize.FromMiB(rivalsMiB);
        poller.Direct(Enum.Parse<Charge>(charge));

        await _roster.LetGoAsync();

        Assert.Single(qemu.ArgumentsOf("balloon"));
    }

    [Theory]
    [InlineData("stop")]
    [InlineData("pause")]
    [InlineData("remove")]
    public async Task Service_EndsItsManagement_TheBalloonStaysWhereItIs(string way)
    {
        var qemu = StalledQemu();
        var config = _scratch.Write("vmbal.toml", $$"""
            pool.size = '2G'
            api.socket = 'api.sock'
            vm = [{ name = 'a', qmp = '{{qemu.Path}}', max = '{{Goal}}', boot_hold = 0 }]
            """);
        using var service = await Vmbal.ServeAsync("--config", config);
        await Wait.UntilAsync(() => qemu.Target < Reached);

        string[] host = ["--host", _scratch.PathOf("api.sock")];
        var outcome = await (way switch
        {
            "stop" => service.SignalAsync("TERM"),
            "pause" => Vmbal.RunAsync(["pause", .. host]),
            _ => Vmbal.RunAsync(["remove", "a", .. host]),
        });

        Assert.Equal(0, outcome.ExitCode);
        await Wait.UntilAsync(() => qemu.Target == Reached);
    }

    private FakeQemu StalledQemu()
    {
        var qemu = new FakeQemu(_scratch.PathOf($"qmp{_qemus.Count}"), FakeHost.Full) { Target = Reached };
        qemu.ShrinkPerSecond = ByteSize.Zero;
        _qemus.Add(qemu);
        return qemu;
    }

    private async Task<(FakeQemu Qemu, VmPoller Poller)> ShrinkingAsync()
    {
        var (qemu, time) = (StalledQemu(), TimeProvider.System);
        var poller = new VmPoller(new QmpVirtualMachine(qemu.Path, time), time);
        _roster.Replace([.. _roster.Vms, new ListedVm(new VmConfig(qemu.Path), poller)]);
        await Wait.UntilAsync(() => poller.State.Reading is not null);
        poller.Send(Goal);
        await Wait.UntilAsync(() => poller.State is { AcknowledgedTarget: not null } state
            && state.AskedAt > state.AcknowledgedAt);
        return (qemu, poller);
    }
}
