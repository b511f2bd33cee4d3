using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

public sealed class LibvirtVirtualMachineTests(Libvirtd daemon) : LibvirtTest(daemon)
{
    private const string PciAddress = "<source><address domain='0' bus='0xfe' slot='1' function='0'/></source>";

    private const string ScsiAddress =
        "<source><adapter name='scsi_host9'/><address bus='0' target='0' unit='0'/></source>";

    // The clock stands still, so that no call times out on a slow machine.
    private readonly FakeTimeProvider _time = new();

    [Fact]
    public async Task Read_OfATransientDomain_GivesTheDriversFiguresAndAFullSizeThatStays()
    {
        await new TestDomain("a").StartTransientAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a");
        using var vm = Open();

        await vm.ResizeAsync(ByteSize.FromMiB(448), Wait.Cancellation);
        var figures = new BalloonStatistics
        {
            Available = ByteSize.FromMiB(448 - BalloonDriver.UsedMiB),
            Free = ByteSize.FromMiB(447 - BalloonDriver.UsedMiB),
            MajorFaults = BalloonDriver.MajorFaults,
        };
        await Wait.ForAsync(() => vm.ReadAsync(Wait.Cancellation), reading => reading.Statistics?.Figures == figures);

        using var later = Open();
        var reading = await later.ReadAsync(Wait.Cancellation);
        Assert.Equal((448, 512, null), (reading.Size.MiB, reading.FullSize.MiB, reading.Obstacle));
        Assert.Equal((null, true), (reading.Statistics, reading.FullSizeIsGuessed));
        Assert.Contains("guest=a,", File.ReadAllText($"/proc/{reading.ProcessId}/cmdline"));
    }

    [Fact]
    public async Task Read_OfAGuestWithNoStatistics_GivesItsDisksItsIdAndItsTags()
    {
        File.WriteAllBytes(Daemon.PathOf("disk"), new byte[1 << 20]);
        var domain = new TestDomain("a")
        {
            Elements = "<description>Billing, see ticket#4. #gold #eu-west.</description>",
            Devices = $"<disk type='file'><driver type='raw'/><source file='{Daemon.PathOf("disk")}'/>"
                + "<target dev='vda' bus='virtio'/><readonly/></disk>",
        };
        await domain.StartAsync(Daemon);
        await Daemon.VirshAsync(
            "qemu-monitor-command", "a", "--hmp", "qemu-io -d virtio-disk0/virtio-backend \"aio_read -q 0 64k\"");
        using var vm = Open();
        vm.Want(new Extras(Disks: true, QemuAgent: false));

        var reading = await Wait.ForAsync(
            () =>
            {
                _time.Advance(TimeSpan.FromSeconds(1));
                return vm.ReadAsync(Wait.Cancellation);
            },
            reading => reading.Disk?.Counters.Reads == 1);

        Assert.Equal((65_536, true), (reading.Disk!.Counters.Read.Bytes, reading.Disk.Counters.Waited?.Ticks > 0));
        Assert.Equal(await Daemon.VirshAsync("domuuid", "a"), reading.Id);
        Assert.Equal(["gold", "eu-west"], reading.Tags);
    }

    [Fact]
    public async Task Read_OfAnInflatedBalloonThatSendsNothing_CanBeResized_AlsoOnceItIsEmpty()
    {
        await new TestDomain("a") { CurrentMiB = 384 }.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a", isSilent: true);
        using var vm = Open();
        await Wait.ForAsync(() => vm.ReadAsync(Wait.Cancellation), reading => reading.Obstacle is null);

        await vm.ResizeAsync(ByteSize.FromMiB(512), Wait.Cancellation);

        var grown = await Wait.ForAsync(() => vm.ReadAsync(Wait.Cancellation), reading => reading.Size.MiB == 512);
        Assert.Equal((null, null), (grown.Obstacle, grown.Statistics));
    }

    [Fact]
    public async Task Read_AboveCurrentMemory_IsStartingUntilTheBalloonStandsStill()
    {
        await new TestDomain("a") { CurrentMiB = 384 }.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a", isStuck: true);
        using var vm = Open();

        var first = await Wait.ForAsync(
            () => vm.ReadAsync(Wait.Cancellation), reading => reading.Obstacle != ResizeObstacle.NoBalloonDriver);
        _time.Advance(TimeSpan.FromSeconds(2));

        Assert.Equal(ResizeObstacle.Starting, first.Obstacle);
        Assert.Null((await vm.ReadAsync(Wait.Cancellation)).Obstacle);
    }

    [Fact]
    public async Task Resize_WithVirtioMemAndABalloon_ChangesOnlyTheLiveRequest()
    {
        var domain = new TestDomain("a")
        {
            Elements = "<maxMemory slots='1' unit='GiB'>2</maxMemory>"
                + "<cpu><numa><cell id='0' cpus='0' memory='256' unit='MiB'/></numa></cpu>",
            Devices = "<memory model='virtio-mem'><target><size unit='MiB'>256</size><node>0</node>"
                + "<block unit='MiB'>2</block><requested unit='MiB'>128</requested></target></memory>",
        };
        await domain.StartAsync(Daemon);
        using var vm = Open();

        await vm.ResizeAsync(ByteSize.FromMiB(321), Wait.Cancellation);

        // With no driver, the size counts what has been requested.
        var reading = await vm.ReadAsync(Wait.Cancellation);
        Assert.Equal((320, 384, 512), (reading.Size.MiB, reading.FullSize.MiB, reading.Ceiling.MiB));
        Assert.Equal((256, ResizeObstacle.NoVirtioMemDriver), (reading.VirtioMemFloor?.MiB, reading.Obstacle));
        Assert.Contains("<requested unit='KiB'>65536<", await Daemon.VirshAsync("dumpxml", "a"));
    }

    [Fact]
    public async Task Resize_AfterTheDomainHasRestarted_IsRefused()
    {
        await new TestDomain("a") { Balloon = "<memballoon model='none'/>" }.StartAsync(Daemon);
        using var vm = Open();
        var reading = await vm.ReadAsync(Wait.Cancellation);
        Assert.Equal((512, ResizeObstacle.NoBalloonDevice), (reading.Size.MiB, reading.Obstacle));

        await Daemon.VirshAsync("destroy", "a");
        await Daemon.VirshAsync("start", "a");

        var failure = await Assert.ThrowsAsync<HypervisorException>(
            () => vm.ResizeAsync(ByteSize.FromMiB(256), Wait.Cancellation));
        Assert.Equal("It has stopped.", failure.Message);
    }

    [Fact]
    public async Task Call_WhileAnEarlierOneHangs_TimesOutAndIsNeverMade()
    {
        using var client = new LibvirtClient(Daemon.Uri, LibvirtClient.CallTimeout, _time);
        using var release = new ManualResetEventSlim();
        var calls = 0;
        try
        {
            var hung = CallAsync();
            await Wait.UntilAsync(() => Volatile.Read(ref calls) == 1);
            await TimesOutAsync(hung);
            await TimesOutAsync(CallAsync());
        }
        finally
        {
            release.Set();
        }

        Assert.Equal(2, await CallAsync());

        Task<int> CallAsync() => client.CallAsync(_ => CountAndWait(), "Silent.", Wait.Cancellation);

        int CountAndWait()
        {
            Interlocked.Increment(ref calls);
            release.Wait();
            return calls;
        }

        async Task TimesOutAsync(Task call)
        {
            _time.Advance(LibvirtClient.CallTimeout);
            Assert.Equal("Silent.", (await Assert.ThrowsAsync<HypervisorException>(() => call)).Message);
        }
    }

    /// <summary>Only defined, as they need hardware or privileges to start.</summary>
    [Theory]
    [InlineData("", "", "", false)]
    [InlineData("<memoryBacking><hugepages/></memoryBacking>", "", "HugePages", true)]
    [InlineData("<memoryBacking><hugepages/><locked/></memoryBacking>", "", "HugePages LockedMemory", true)]
    [InlineData("", $"<hostdev mode='subsystem' type='pci'>{PciAddress}</hostdev>", "HostDevice", true)]
    [InlineData("", $"<hostdev mode='subsystem' type='scsi'>{ScsiAddress}</hostdev>", "", false)]
    [InlineData("", "<interface type='vdpa'><source dev='/none'/></interface>", "HostDevice", true)]
    public async Task Describe_ByMakeUp_SaysWhatRulesBallooningOut(
        string elements, string devices, string obstacle, bool isPinned)
    {
        await new TestDomain("a") { Elements = elements, Devices = devices }.DefineAsync(Daemon);

        using var connection = LibvirtConnection.Open(Daemon.Uri);
        using var domain = connection.Find("a")!;
        var xml = domain.Describe(DomainCopy.Persistent);

        Assert.Equal((obstacle, isPinned), (string.Join(' ', xml.Obstacles), xml.IsPinned));
    }

    [Fact]
    public async Task Describe_WithAVsockDevice_GivesItsAddress()
    {
        var vsock = "<vsock model='virtio'><cid auto='no' address='42'/></vsock>";
        await new TestDomain("a") { Devices = vsock }.DefineAsync(Daemon);

        using var connection = LibvirtConnection.Open(Daemon.Uri);
        using var domain = connection.Find("a")!;

        Assert.Equal(42u, domain.Describe(DomainCopy.Persistent).VsockCid);
    }

    private LibvirtVirtualMachine Open()
    {
        using var connection = LibvirtConnection.Open(Daemon.Uri);
        return new LibvirtVirtualMachine(Daemon.Uri, Assert.Single(connection.ListRunning()), _time);
    }
}
