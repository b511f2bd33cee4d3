using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Balancer.Lab.Processes;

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

        await DefineAsync(await Daemon.VirshAsync("dumpxml", "a"));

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

    [Fact]
    public async Task NovasDomain_ShrunkAndStoredAsAfterAMigration_KeepsItsFlavorsSize()
    {
        var script = Tools.InRepository("tests/Balancer.Host.Tests/Hypervisors/Libvirt/nova-domain.py");
        await using var nova = ChildProcess.Start(
            "sh", ["-c", "/usr/bin/python3 \"$0\" >nova.xml", script], Daemon.PathOf(""));
        Assert.SkipWhen(await nova.WaitAsync(Wait.Cancellation) != 0, $"It needs python3-nova. {nova.Output}");

        // The test's driver needs the balloon in its slot, and firmware that leaves it alone.
        var xml = XElement.Load(Daemon.PathOf("nova.xml"));
        await new TestDomain("instance-00000001").DefineAsync(Daemon);
        var bare = XElement.Load(Daemon.PathOf("instance-00000001.xml"));
        await Daemon.VirshAsync("undefine", "instance-00000001");
        xml.Element("os")!.Add(bare.Descendants("loader"));
        xml.Descendants("memballoon").Single().Add(bare.Descendants("address"));
        xml.Add(bare.Elements().Last());
        await DefineAsync(xml.ToString());
        await Daemon.VirshAsync("start", "instance-00000001");
        await using var driver = new BalloonDriver(Daemon, "instance-00000001");

        await ShrinkAsync(320);
        await DefineAsync(await Daemon.VirshAsync("dumpxml", "--migratable", "instance-00000001"));

        var reading = await ReadAnewAsync();
        Assert.Equal((320, 512, 320), (reading.Size.MiB, reading.FullSize.MiB, reading.CopiedSize?.MiB));
        Assert.Equal(["flavor:m1.tiny", "project:demo"], reading.Tags);
    }

    [Fact]
    public async Task Domain_BackAtItsFullSize_IsLeftWithoutANote()
    {
        await new TestDomain("a").StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "a");
        using var vm = Open();
        foreach (var mib in (int[])[320, 512])
        {
            await vm.ResizeAsync(ByteSize.FromMiB(mib), Wait.Cancellation);
            await Wait.ForAsync(
                () => vm.ReadAsync(Wait.Cancellation), reading => reading.Size.MiB == mib && reading.Obstacle is null);

            await vm.HandBackAsync(Wait.Cancellation);

            Assert.Equal(mib < 512, (await Daemon.VirshAsync("dumpxml", "a")).Contains(OwnersSize.Namespace));
        }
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

        // libvirt learns the size from an event, which QEMU sends at most once a second.
        var name = await Daemon.VirshAsync("list", "--name");
        await Wait.ForAsync(() => Daemon.VirshAsync("dumpxml", name), xml => xml.Contains($">{mib << 10}</currentM"));
    }

    private Task<string> DefineAsync(string xml)
    {
        File.WriteAllText(Daemon.PathOf("copy.xml"), xml);
        return Daemon.VirshAsync("define", Daemon.PathOf("copy.xml"));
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
