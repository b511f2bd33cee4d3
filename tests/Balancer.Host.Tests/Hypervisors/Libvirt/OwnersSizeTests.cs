using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

/// <summary>A domain's full size stays its owner's, whatever happens to it while it is shrunk.</summary>
public sealed class OwnersSizeTests(Libvirtd daemon) : LibvirtTest(daemon)
{
    private const string Slots = "<maxMemory slots='2' unit='GiB'>4</maxMemory>"
        + "<cpu><numa><cell id='0' cpus='0' memory='512' unit='MiB'/></numa></cpu>";

    [Fact]
    public async Task Definition_CopiedFromAShrunkDomain_IsNotTakenForTheOwners_UntilTheOwnerChangesItsMemory()
    {
        await new TestDomain("a") { CurrentMiB = 480 }.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a");
        await ShrinkAsync(320);

        await Wait.ForAsync(() => Daemon.VirshAsync("dumpxml", "a"), xml => xml.Contains(">327680</currentMemory>"));
        File.WriteAllText(Daemon.PathOf("copy.xml"), await Daemon.VirshAsync("dumpxml", "a"));
        await Daemon.VirshAsync("define", Daemon.PathOf("copy.xml"));

        var reading = await ReadAnewAsync();
        Assert.Equal((320, 480, 320), (reading.Size.MiB, reading.FullSize.MiB, reading.CopiedSize?.MiB));

        await Daemon.VirshAsync("setmaxmem", "a", "256M", "--config");
        Assert.Equal(256, (await ReadAnewAsync()).FullSize.MiB);
    }

    [Fact]
    public async Task ShrunkDomain_ThatLosesItsDefinition_KeepsItsFullSize_AndItsDefinitionGetsNoNote()
    {
        await new TestDomain("a") { CurrentMiB = 480 }.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a");
        await ShrinkAsync(320);
        Assert.DoesNotContain(OwnersSize.Namespace, await Daemon.VirshAsync("dumpxml", "--inactive", "a"));

        await Daemon.VirshAsync("undefine", "a");

        var reading = await ReadAnewAsync();
        Assert.Equal((480, false), (reading.FullSize.MiB, reading.FullSizeIsGuessed));
    }

    [Theory]
    [InlineData("--live", 768)]
    [InlineData("--persistent", 768)]
    [InlineData("--config", 512)]
    public async Task Dimm_PluggedByTheOwner_CountsOnceTheDomainHasIt(string scope, int fullMiB)
    {
        await new TestDomain("a") { Elements = Slots }.StartAsync(Daemon);
        File.WriteAllText(
            Daemon.PathOf("dimm.xml"),
            "<memory model='dimm'><target><size unit='MiB'>256</size><node>0</node></target></memory>");

        await Daemon.VirshAsync("attach-device", "a", Daemon.PathOf("dimm.xml"), scope);

        Assert.Equal(fullMiB, (await ReadAnewAsync()).FullSize.MiB);
    }

    [Theory]
    [InlineData("<devices><hostdev mode='subsystem' type='usb'/></devices>", null)]
    [InlineData("<launchSecurity type='sev'/>", "LockedMemory")]
    public void Parse_OnlyWhatPinsMemory_IsAnObstacle(string elements, string? obstacle)
    {
        var xml = DomainXml.Parse($"<domain><memory>1024</memory><currentMemory>512</currentMemory>{elements}"
            + "<devices><memballoon model='virtio'/></devices></domain>");

        Assert.Equal((obstacle ?? "", obstacle is not null), (string.Concat(xml.Obstacles), xml.IsPinned));
    }

    [Fact]
    public void Note_ThatIsDamaged_IsIgnored() =>
        Assert.Null(OwnersSize.From(XElement.Parse("<owner boot='1' dimms='-1' current='x' requested='0'/>")));

    [Fact]
    public async Task ShrunkDomain_ThatGetsADeviceWhichStopsBalancing_IsGivenItsMemoryBack()
    {
        File.WriteAllBytes(Daemon.PathOf("nvdimm"), new byte[2 << 20]);
        await Lab.Libvirt.LabLibvirtd.HandOverAsync(Daemon.PathOf("nvdimm"), Wait.Cancellation);
        var nvdimm = $"<memory model='nvdimm'><source><path>{Daemon.PathOf("nvdimm")}</path></source>"
            + "<target><size unit='MiB'>2</size><node>0</node></target></memory>";
        await new TestDomain("a") { Elements = Slots, Devices = nvdimm }.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a");
        await Daemon.VirshAsync("setmem", "a", "320M", "--live");
        await Wait.UntilAsync(() => driver.SizeMiB == 320);
        await using var roster = new Roster();
        var poller = new VmPoller(Open(), TimeProvider.System);
        roster.Replace([new ListedVm(new("a"), poller)]);

        poller.Direct(Charge.LeftAlone);
        await Wait.UntilAsync(() => poller.State.Reading is { IsStranded: true });
        Assert.Equal((null, true), (poller.State.AcknowledgedTarget, poller.State.Reading!.Size.MiB >= 512));
        poller.Direct(Charge.Managed);

        await Wait.UntilAsync(() => driver.SizeMiB == TestDomain.MemoryMiB);
    }

    private async Task ShrinkAsync(int mib)
    {
        using var vm = Open();
        await vm.ResizeAsync(ByteSize.FromMiB(mib), Wait.Cancellation);
        await Wait.ForAsync(() => vm.ReadAsync(Wait.Cancellation), reading => reading.Size.MiB == mib);
    }

    /// <summary>As a service would that has never seen it.</summary>
    private async Task<VmReading> ReadAnewAsync()
    {
        using var vm = Open();
        return await vm.ReadAsync(Wait.Cancellation);
    }

    private LibvirtVirtualMachine Open()
    {
        using var connection = LibvirtConnection.Open(Daemon.Uri);
        return new LibvirtVirtualMachine(Daemon.Uri, Assert.Single(connection.ListRunning()), TimeProvider.System);
    }
}
