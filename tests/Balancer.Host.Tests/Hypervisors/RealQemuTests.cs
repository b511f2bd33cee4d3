using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Balloons;
using Balancer.Hypervisors.Qmp;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors;

/// <summary>Against QEMU itself, with no guest in it.</summary>
public sealed class RealQemuTests : IDisposable
{
    private static readonly ByteSize Boot = ByteSize.FromMiB(128);

    private readonly Scratch _scratch = new();
    private readonly QmpVirtualMachine _vm;
    private Process? _qemu;

    // The clock stands still, so that no call times out on a slow machine.
    public RealQemuTests() => _vm = new QmpVirtualMachine(_scratch.PathOf("qmp"), new FakeTimeProvider());

    public void Dispose()
    {
        _vm.Dispose();
        StopQemu();
        _scratch.Dispose();
    }

    [Theory]
    [InlineData("-qmp SOCKET", "NoBalloonDevice")]
    [InlineData("-S -qmp SOCKET -device virtio-balloon,id=b", "Paused")]
    [InlineData("-qmp-pretty SOCKET -device virtio-rng -device virtio-balloon", "NoBalloonDriver")]
    [InlineData("-qmp SOCKET -device virtio-balloon -incoming defer", "Migrating")]
    public async Task Read_ByHowQemuWasStarted_GivesTheSizeAndTheObstacle(string options, string obstacle)
    {
        var reading = await StartAsync($"-m 128 {options}");

        Assert.Equal((Boot, Boot, obstacle), (reading.Size, reading.FullSize, reading.Obstacle.ToString()));
        Assert.Equal(_qemu!.Id, reading.ProcessId);
        Assert.True(QemuProcess.AgeOf(Environment.ProcessId) > QemuProcess.AgeOf(_qemu.Id));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Read_WithDeflateOnOom_ShowsWhetherTheDriverTookIt(bool takesIt)
    {
        var (firmware, qtest) = (_scratch.PathOf("halt.rom"), _scratch.PathOf("qtest"));
        Libvirtd.WriteFirmware(firmware);
        await StartAsync($"-m {TestDomain.MemoryMiB} -bios {firmware} -qtest unix:{qtest},server=on,wait=off "
            + $"-qtest-log none -qmp SOCKET -device virtio-balloon,addr={BalloonDriver.PciSlot},deflate-on-oom=on");
        await using var driver = new BalloonDriver(qtest, takesDeflation: takesIt);

        // Each new connection surveys the device afresh.
        var reading = await Wait.ForAsync(
            () =>
            {
                _vm.Dispose();
                return ReadAsync();
            },
            reading => reading.Obstacle is null);

        Assert.Equal((true, takesIt), (reading.DeflatesOnOom, reading.DriverDeflatesOnOom));
    }

    /// <summary>Proxmox passes on the human monitor alone, and its stand-in prints what is checked here.</summary>
    [Fact]
    public async Task HumanMonitor_OfAGuestLaidOutAsByProxmox_ShowsItsDriverAndStatistics()
    {
        var (firmware, qtest, own) = (_scratch.PathOf("halt.rom"), _scratch.PathOf("qtest"), _scratch.PathOf("own"));
        Libvirtd.WriteFirmware(firmware);
        await StartAsync($"-m {TestDomain.MemoryMiB} -bios {firmware} -qtest unix:{qtest},server=on,wait=off "
            + $"-qtest-log none -qmp SOCKET -qmp unix:{own},server=on,wait=off "
            + $"-device virtio-balloon-pci,id=balloon0,addr={BalloonDriver.PciSlot} "
            + "-device pci-bridge,id=pci.2,chassis_nr=2,bus=pci.0,addr=0x1f -device virtio-serial,bus=pci.2,addr=0x1f");
        using var monitor = await QmpConnection.OpenAsync(own, Wait.Cancellation);
        const string Status = "info virtio-status /machine/peripheral/balloon0/virtio-backend";
        Assert.DoesNotContain("VIRTIO_CONFIG_S_DRIVER_OK", await PrintAsync(Status));

        await using var driver = new BalloonDriver(qtest);

        await Wait.ForAsync(() => PrintAsync(Status), text => text.Contains("VIRTIO_CONFIG_S_DRIVER_OK"));
        await Wait.ForAsync(
            () => PrintAsync("qom-get /machine/peripheral/balloon0 guest-stats"),
            text => DriverSample.From(JsonElement.Parse(text)).MajorFaults == BalloonDriver.MajorFaults);

        async Task<string> PrintAsync(string line) => (await monitor.ExecuteAsync(
            "human-monitor-command", new() { ["command-line"] = line }, Wait.Cancellation)).ToString();
    }

    [Fact]
    public async Task Read_OfAGuestWithNoStatistics_AddsUpItsDisksOnceTheyAreWanted()
    {
        const string Uuid = "0e2f6c1a-7d0b-4a53-9d5e-3b1f6f0c8a11";
        var own = _scratch.PathOf("own");
        var unwanted = await StartAsync($"-m 128 -S -uuid {Uuid} -qmp SOCKET -qmp unix:{own},server=on,wait=off "
            + "-blockdev null-co,node-name=a -device virtio-blk,drive=a,id=da "
            + "-blockdev null-co,node-name=b -device virtio-blk,drive=b,id=db");
        using var monitor = await QmpConnection.OpenAsync(own, Wait.Cancellation);
        foreach (var disk in (string[])["da", "db", "db"])
        {
            var read = $"qemu-io -d {disk}/virtio-backend \"aio_read -q 0 1M\"";
            await monitor.ExecuteAsync("human-monitor-command", new() { ["command-line"] = read }, Wait.Cancellation);
        }

        _vm.Want(new Extras(Disks: true, QemuAgent: false));
        var reading = await Wait.ForAsync(
            () =>
            {
                _vm.Dispose();
                return ReadAsync();
            },
            reading => reading.Disk?.Counters.Reads == 3);

        Assert.Equal((null, Uuid), (unwanted.Disk, unwanted.Id));
        Assert.Equal(ByteSize.FromMiB(3), reading.Disk!.Counters.Read);
        Assert.True(reading.Disk.Counters.Waited > TimeSpan.Zero);
    }

    [Fact]
    public async Task Read_WithADimm_CountsItAsTheOwners()
    {
        var reading = await StartAsync("-S -qmp SOCKET -device virtio-balloon -m 128,slots=1,maxmem=1G "
            + "-object memory-backend-ram,id=m,size=128M -device pc-dimm,memdev=m");

        Assert.Equal((Boot * 2, Boot * 2, Boot * 2), (reading.Size, reading.FullSize, reading.Ceiling));
    }

    [Theory]
    [InlineData("-device virtio-mem-pci,memdev=m,requested-size=0.25G -device virtio-balloon")]
    [InlineData("""-device {"driver":"virtio-mem-pci","id":"v","memdev":"m","requested-size":268435456}""")]
    public async Task Resize_WithVirtioMem_RequestsWholeBlocksAndKeepsTheFullSize(string devices)
    {
        await StartAsync($"-qmp SOCKET -m 128,maxmem=1G -object memory-backend-ram,id=m,size=512M {devices}");

        await _vm.ResizeAsync(Boot + ByteSize.FromMiB(65), Wait.Cancellation);
        _vm.Dispose();

        // With no driver, the size counts what has been requested.
        var reading = await ReadAsync();
        Assert.Equal((192, 384, 640), (reading.Size.MiB, reading.FullSize.MiB, reading.Ceiling.MiB));
        Assert.Equal((Boot, ResizeObstacle.NoVirtioMemDriver), (reading.VirtioMemFloor, reading.Obstacle));
    }

    [Theory]
    [InlineData("deflate-on-oom=on", true)]
    [InlineData("free-page-reporting=on", false)]
    public async Task Read_ByBalloonOption_SaysWhetherItDeflatesByItself(string option, bool deflates)
    {
        var reading = await StartAsync($"-m 128 -S -qmp SOCKET -device virtio-balloon,{option}");

        Assert.Equal((Boot, deflates), (reading.Size, reading.DeflatesOnOom));
    }

    [Theory]
    [InlineData("VmLck:\t      64 kB\nHugetlbPages:\t       0 kB\n", "")]
    [InlineData("VmLck:\t  140000 kB\nHugetlbPages:\t    2048 kB\n", "HugePages LockedMemory")]
    public void FindPinning_ByTheProcessStatus_NamesWhatKeepsItsMemory(string status, string obstacles) =>
        Assert.Equal(obstacles, string.Join(' ', QemuProcess.FindPinning(status, Boot)));

    [Fact]
    public async Task Resize_WithNoGuest_IsAcceptedAndChangesNothing()
    {
        await StartAsync("-m 128 -S -qmp SOCKET -device virtio-balloon");

        await _vm.ResizeAsync(Boot / 2, Wait.Cancellation);

        Assert.Equal(Boot, (await ReadAsync()).Size);
    }

    [Fact]
    public async Task Read_AcrossARestart_NamesEachProblemAndThenTheNewSize()
    {
        Assert.Contains("does not exist", await ProblemAsync());
        await StartAsync("-m 128 -S -qmp SOCKET");
        StopQemu();
        Assert.Contains("closed", await ProblemAsync());
        Assert.Contains("Nothing listens", await ProblemAsync());

        Assert.Equal(Boot * 2, (await StartAsync("-m 256 -S -qmp SOCKET")).FullSize);
    }

    private Task<VmReading> ReadAsync() => _vm.ReadAsync(Wait.Cancellation);

    private async Task<string> ProblemAsync() => (await Assert.ThrowsAsync<HypervisorException>(ReadAsync)).Message;

    private async Task<VmReading> StartAsync(string options)
    {
        var socket = $"unix:{_scratch.PathOf("qmp")},server=on,wait=off";
        var arguments = options.Split(' ').Select(option => option == "SOCKET" ? socket : option);
        try
        {
            _qemu = Process.Start("qemu-system-x86_64", ["-nodefaults", "-display", "none", .. arguments]);
        }
        catch (Win32Exception)
        {
            Assert.Skip("qemu-system-x86_64 is not installed.");
        }

        await Wait.ForAsync(async () => await Record.ExceptionAsync(ReadAsync), failure => failure is null);
        return await ReadAsync();
    }

    private void StopQemu()
    {
        _qemu?.Kill();
        _qemu?.WaitForExit();
        _qemu?.Dispose();
        _qemu = null;
    }
}
