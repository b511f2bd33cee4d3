using System.Runtime.Versioning;
using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;
using Balancer.V1;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

/// <summary>The shipped hook and the published program under a real libvirtd. A deadlock would hang a start.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class HookTests : IAsyncLifetime
{
    private readonly Libvirtd _daemon = new() { QemuHook = Tools.InRepository("packaging/libvirt/vmbal") };

    private string ApiSocket => _daemon.PathOf("api.sock");

    public ValueTask InitializeAsync() => ValueTask.CompletedTask;

    public ValueTask DisposeAsync() => _daemon.DisposeAsync();

    [Fact]
    public async Task Start_OnAFullHost_WaitsWhileTheServiceShrinksADonorThroughTheSameLibvirtd()
    {
        await StartDaemonAsync(options: "--strict");
        using var service = await ServeAsync();
        await new TestDomain("donor").StartAsync(_daemon);
        await using var driver = new BalloonDriver(_daemon, "donor");
        using var channel = ServiceAddress.Parse(ApiSocket).OpenChannel();
        var client = new Control.ControlClient(channel);
        await Wait.ForAsync(
            () => client.GetStatusAsync(new()).ResponseAsync, all => all.Vms.Any(vm => vm.HasFloorBytes));
        Assert.Equal(TestDomain.MemoryMiB, driver.SizeMiB);

        await new TestDomain("second").StartAsync(_daemon);

        Assert.InRange(driver.SizeMiB, 128, 256);
        await Wait.ForAsync(
            () => client.ListReservationsAsync(new() { IncludeEnded = true }).ResponseAsync,
            all => all.Reservations is [_, { Vm: "second", State: ReservationState.HandedOver }]);
        Assert.DoesNotContain("overdrawn", service.Errors);

        var refusal = await Assert.ThrowsAsync<LabException>(() => new TestDomain("third").StartAsync(_daemon));
        Assert.Contains("second holds 512 MiB", refusal.Message);
    }

    /// <summary>Twelve are sold as 156 parts of a pool of 112, so only eight fit while they boot.</summary>
    [Theory]
    [InlineData(12, 4411, true)]
    [InlineData(3, 1200, false)]
    public async Task HostReboot_WithTheStrictHook_BringsEveryAutostartDomainBack(
        int count, int poolMiB, bool serviceIsFirst)
    {
        await StartDaemonAsync(options: "--strict");
        var names = Enumerable.Range(10, count).Select(number => $"vm{number}").ToList();
        foreach (var name in names)
        {
            await new TestDomain(name) { Settings = "boot_hold='4s'" }.DefineAsync(_daemon);
            await _daemon.VirshAsync("autostart", name);
        }

        await new TestDomain("by-hand").DefineAsync(_daemon);
        await Assert.ThrowsAsync<LabException>(() => _daemon.VirshAsync("start", "by-hand"));
        await _daemon.PowerOffAsync();

        using var early = serviceIsFirst ? await ServeAsync(poolMiB) : null;
        await _daemon.StartAsync();
        using var late = serviceIsFirst ? null : await ServeAsync(poolMiB);
        List<BalloonDriver> drivers = [];
        try
        {
            while (names.Count > 0)
            {
                var started = (await Wait.ForAsync(
                    () => Task.FromResult(names.FindAll(HasStarted)), found => found.Count > 0))[0];
                Assert.InRange(drivers.Sum(driver => driver.SizeMiB) + TestDomain.MemoryMiB, 0, poolMiB);
                drivers.Add(new BalloonDriver(_daemon, started));
                names.Remove(started);
            }

            await Wait.UntilAsync(() => Directory.GetFiles($"{ApiSocket}.put-off").Length == 0);
            var running = (await _daemon.VirshAsync("list", "--name")).Split('\n');
            Assert.Equal((count, false), (running.Length, running.Contains("by-hand")));
        }
        finally
        {
            await Task.WhenAll(drivers.Select(driver => driver.DisposeAsync().AsTask()));
        }

        bool HasStarted(string name) => UnixSockets.IsListening(_daemon.PathOf($"{name}.qtest"));
    }

    [Fact]
    public async Task Start_WithTheServiceHungOrGone_GoesAhead()
    {
        await StartDaemonAsync(options: "--wait 1s");
        using (var service = await ServeAsync())
        {
            service.Signal("STOP");
            await new TestDomain("first").StartAsync(_daemon);
        }

        await new TestDomain("second").StartAsync(_daemon);

        Assert.Equal(["first", "second"], (await _daemon.VirshAsync("list", "--name")).Split('\n').Order());
    }

    [Fact]
    public void StartingSize_LeavesOutWhatVirtioMemDoesNotPlug() => Assert.Equal(
        ByteSize.FromGiB(3),
        HookCommand.StartingSize("""
            <domain><memory unit='KiB'>6291456</memory><currentMemory unit='KiB'>1048576</currentMemory>
              <devices><memory model='virtio-mem'>
                <target><size unit='KiB'>4194304</size><requested unit='KiB'>1048576</requested></target>
              </memory></devices>
            </domain>
            """));

    private async Task StartDaemonAsync(string options)
    {
        await using var probe = ChildProcess.Start("unshare", ["--mount", "true"]);
        var canMount = await probe.WaitAsync(Wait.Cancellation) == 0;
        Assert.SkipUnless(canMount, "A hook needs a private mount on /etc/libvirt, which is not allowed here.");
        var program = Tools.Require(LabPaths.Host);
        await _daemon.StartAsync();

        // libvirt gives a hook no environment but PATH, so a wrapper adds the options.
        var bin = Directory.CreateDirectory(_daemon.PathOf("bin")).FullName;
        File.Copy(program, $"{bin}/published");
        File.WriteAllText(
            $"{bin}/vmbal",
            $"#!/bin/sh\nshift\nexec {bin}/published libvirt-hook --host {ApiSocket} {options} \"$@\"\n");
        File.SetUnixFileMode($"{bin}/vmbal", File.GetUnixFileMode(program));
    }

    private async Task<Vmbal> ServeAsync(int poolMiB = 768)
    {
        File.WriteAllText(_daemon.PathOf("vmbal.toml"), $"api.socket = 'api.sock'\npool.size = '{poolMiB}MiB'");
        var service = await Vmbal.ServeOnAsync(_daemon.Uri, "--config", _daemon.PathOf("vmbal.toml"));
        await LabLibvirtd.HandOverAsync(ApiSocket, Wait.Cancellation);
        return service;
    }
}
