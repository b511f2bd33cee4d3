using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Balloons;
using Balancer.Hypervisors.Qmp;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors;

public sealed class QmpVirtualMachineTests : IAsyncDisposable
{
    private const string NeverSampled = """ "return": {"last-update": 0, "stats": {}} """;

    private static readonly ByteSize Full = ByteSize.FromMiB(512);

    private readonly Scratch _scratch = new();
    private readonly FakeTimeProvider _time = new();
    private readonly FakeQemu _qemu;
    private readonly QmpVirtualMachine _vm;

    public QmpVirtualMachineTests()
    {
        _qemu = new FakeQemu(_scratch.PathOf("qmp"), Full);
        _vm = new QmpVirtualMachine(_qemu.Path, _time);
    }

    public async ValueTask DisposeAsync()
    {
        _vm.Dispose();
        await _qemu.DisposeAsync();
        _scratch.Dispose();
    }

    [Fact]
    public async Task Resize_AmongEventsAndStrayReplies_ChangesTheSizeAndNotTheFullSize()
    {
        _qemu.Distort = reply => """{"event": "BALLOON_CHANGE"} {"return": {"actual": 1}, "id": 1}""" + reply;

        await _vm.ResizeAsync(ByteSize.FromMiB(300), Wait.Cancellation);

        var reading = await ReadAsync();
        Assert.Equal((ByteSize.FromMiB(300), Full, Full), (reading.Size, reading.FullSize, reading.Ceiling));
    }

    [Theory]
    [InlineData("query-status", """{"status": "paused", "running": false}""", "Paused")]
    [InlineData("query-status", """{"status": "inmigrate", "running": false}""", "Migrating")]
    [InlineData("query-migrate", """{"status": "active"}""", "Migrating")]
    [InlineData("query-migrate", """{"status": "failed"}""", "")]
    [InlineData("x-query-virtio-status", """{"status": {"statuses": []}}""", "NoBalloonDriver")]
    public async Task Read_ByQemusState_NamesTheObstacle(string command, string reply, string obstacle)
    {
        _qemu.Replies[command] = $"\"return\": {reply}";

        Assert.Equal(obstacle, (await ReadAsync()).Obstacle.ToString());
    }

    [Fact]
    public async Task Read_AfterAStopEvent_SeesThePauseWithoutWaiting()
    {
        Assert.Null((await ReadAsync()).Obstacle);
        _qemu.Replies["query-status"] = """ "return": {"status": "paused", "running": false} """;
        _qemu.Distort = reply => """{"event": "STOP"}""" + reply;

        Assert.Equal(ResizeObstacle.Paused, (await ReadAsync()).Obstacle);
    }

    [Theory]
    [InlineData("vhost-vsock-pci", FakeQemu.VsockCid)]
    [InlineData("vhost-user-vsock-pci", null)]
    public async Task Read_WithAVsockDevice_GivesOnlyAnAddressThatTheKernelVouchesFor(string device, uint? cid)
    {
        _qemu.Replies["qom-list"] = $$""" "return": [{"name": "v", "type": "child<{{device}}>"}] """;

        Assert.Equal(cid, (await ReadAsync()).VsockCid);
    }

    [Fact]
    public async Task Read_AfterAReset_IsFullSizeAndTakesTargetsUntilTheNewDriverMoves()
    {
        using var vm = await RebootAtAsync(Full / 2);
        _qemu.Replies["x-query-virtio-status"] = """ "return": {"status": {"statuses": []}} """;
        _qemu.Replies["qom-get"] = NeverSampled;

        _time.Advance(TimeSpan.FromSeconds(5));
        var booting = await vm.ReadAsync(Wait.Cancellation);
        _time.Advance(TimeSpan.FromSeconds(5));
        var driverless = await vm.ReadAsync(Wait.Cancellation);
        await vm.ResizeAsync(Full * 0.75, Wait.Cancellation);

        Assert.Equal((Full, null), (booting.Size, booting.Obstacle));
        Assert.Equal((Full, ResizeObstacle.NoBalloonDriver), (driverless.Size, driverless.Obstacle));
        Assert.Equal(Full * 0.75, (await vm.ReadAsync(Wait.Cancellation)).Size);
    }

    [Fact]
    public async Task Resize_ToTheSizeBeforeAReset_IsSeenToArrive()
    {
        using var vm = await RebootAtAsync(Full / 2);

        await vm.ResizeAsync(Full / 2, Wait.Cancellation);
        await vm.ReadAsync(Wait.Cancellation);

        Assert.Equal(Full / 2, (await vm.ReadAsync(Wait.Cancellation)).Size);
    }

    [Fact]
    public async Task Read_OlderQemu_KnowsTheDriverByItsFirstSample()
    {
        _qemu.Replies["x-query-virtio-status"] = FakeQemu.Error("CommandNotFound");
        _qemu.Replies["qom-get"] = NeverSampled;
        Assert.Equal(ResizeObstacle.NoBalloonDriver, (await ReadAsync()).Obstacle);

        _qemu.Replies.Clear();
        Assert.Null((await ReadNextSecondAsync()).Obstacle);
    }

    [Theory]
    [InlineData("VIRTIO_BALLOON_F_DEFLATE_ON_OOM: Deflate balloon when guest OOM", true)]
    [InlineData("VIRTIO_BALLOON_F_STATS_VQ: Guest memory stats VQ available", false)]
    public async Task Read_DeflationOnOffer_CountsOnlyIfTheDriverTookIt(string taken, bool deflates)
    {
        _qemu.OffersDeflation = true;
        _qemu.Replies["x-query-virtio-status"] = $$"""
            "return": {"guest-features": {"dev-features": ["{{taken}}"]},
                       "host-features": {"dev-features": ["VIRTIO_BALLOON_F_DEFLATE_ON_OOM"]} }
            """;

        var reading = await ReadAsync();

        Assert.Equal((true, deflates), (reading.DeflatesOnOom, reading.DriverDeflatesOnOom));
    }

    [Fact]
    public async Task Read_JunkStatistics_AreUnknown()
    {
        await ReadAsync();
        _qemu.Replies["qom-get"] = """
            "return": {"last-update": 99, "stats": {"stat-free-memory": 18446744073709551615,
                "stat-available-memory": 999999999999, "stat-major-faults": -1, "stat-swap-in": "many"}}
            """;
        Assert.Equal(new BalloonStatistics(), (await ReadNextSecondAsync()).Statistics?.Figures);

        _qemu.Replies.Clear();
        Assert.Equal(ByteSize.FromMiB(448), (await ReadNextSecondAsync()).Statistics?.Figures.Available);
    }

    [Fact]
    public async Task Read_FrozenStatistics_AreNeverNews()
    {
        _qemu.Replies["qom-get"] = """ "return": {"last-update": 5, "stats": {}} """;
        await ReadAsync();
        Assert.Null((await ReadNextSecondAsync()).Statistics);

        _qemu.Replies["qom-get"] = """ "return": {"last-update": 6, "stats": {}} """;
        await ReadNextSecondAsync();
        var changedAt = _time.GetTimestamp();
        Assert.Equal(changedAt, (await ReadNextSecondAsync()).Statistics?.SeenAt);
    }

    [Fact]
    public async Task Read_WhenSamplesStop_SetsTheIntervalAgain()
    {
        _qemu.Replies["qom-get"] = NeverSampled;
        await ReadAsync();
        await ReadNextSecondAsync();
        Assert.Single(_qemu.ArgumentsOf("qom-set"));

        _time.Advance(TimeSpan.FromSeconds(10));
        await ReadAsync();

        Assert.Equal([1, 1], _qemu.ArgumentsOf("qom-set").Select(arguments => (int)arguments["value"]!));
    }

    [Fact]
    public async Task Read_SamplesTakenWhileFreePagesAreHinted_AreNeverNews()
    {
        await ReadAsync();
        _qemu.Replies["query-migrate"] = """ "return": {"status": "active"} """;
        Assert.Null((await ReadNextSecondAsync()).Statistics);

        _qemu.Replies.Clear();
        Assert.Null((await ReadNextSecondAsync()).Statistics);
        Assert.NotNull((await ReadNextSecondAsync()).Statistics);
    }

    [Fact]
    public async Task Read_WithAPassedThroughDevice_CountsAllItsMemory()
    {
        _qemu.Replies["qom-list"] = """ "return": [{"name": "gpu", "type": "child<vfio-pci>"}] """;
        await _vm.ResizeAsync(Full / 2, Wait.Cancellation);

        var reading = await ReadAsync();

        Assert.Equal((Full, ResizeObstacle.HostDevice), (reading.Size, reading.Obstacle));
    }

    [Fact]
    public async Task Read_HungQemu_TimesOutAndThenRecovers()
    {
        _qemu.Distort = _ => "";
        var reading = ReadAsync();
        await Wait.UntilAsync(() => !_qemu.Requests.IsEmpty);
        _time.Advance(QmpVirtualMachine.CallTimeout);
        Assert.Contains("does not answer", (await Assert.ThrowsAsync<HypervisorException>(() => reading)).Message);

        _qemu.Distort = reply => reply;
        Assert.Equal(Full, (await ReadAsync()).Size);
    }

    [Theory]
    [InlineData("\"return\": {}", "does not speak QMP")]
    [InlineData("\"return\": {\"actual\": 1.5}", "does not speak QMP")]
    [InlineData("\"error\": 7", "does not speak QMP")]
    [InlineData("HTTP/1.1 400", "does not speak QMP")]
    [InlineData("\"return\": {\"actual\": -1}", "not credible")]
    [InlineData("\"return\": {\"actual\": 9223372036854775807}", "not credible")]
    public async Task Read_Nonsense_IsAProblemInWords(string reply, string cause)
    {
        _qemu.Replies["query-balloon"] = reply;

        Assert.Contains(cause, (await Assert.ThrowsAsync<HypervisorException>(ReadAsync)).Message);
    }

    [Fact]
    public async Task Read_EndlessReply_IsCutOff()
    {
        _qemu.Distort = _ => "{\"return\": \"" + new string('x', 2 * QmpConnection.MaxMessageBytes);

        Assert.Contains("longer than", (await Assert.ThrowsAsync<HypervisorException>(ReadAsync)).Message);
    }

    private async Task<StaleSizeCorrection> RebootAtAsync(ByteSize size)
    {
        var vm = new StaleSizeCorrection(_vm, _time);
        await vm.ResizeAsync(size, Wait.Cancellation);
        _qemu.Distort = reply => """{"event": "RESET"}""" + reply;
        Assert.Equal(Full, (await vm.ReadAsync(Wait.Cancellation)).Size);
        _qemu.Distort = reply => reply;
        return vm;
    }

    private Task<VmReading> ReadAsync() => _vm.ReadAsync(Wait.Cancellation);

    private Task<VmReading> ReadNextSecondAsync()
    {
        _time.Advance(TimeSpan.FromSeconds(1));
        return ReadAsync();
    }
}
