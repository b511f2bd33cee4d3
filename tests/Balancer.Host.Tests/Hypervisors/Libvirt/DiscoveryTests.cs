using Balancer.Host.Tests.Support;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

/// <summary>The service as a process, over a real libvirtd and real QEMUs.</summary>
public sealed class DiscoveryTests(Libvirtd daemon) : LibvirtTest(daemon)
{
    private static readonly TestDomain Capped = new("capped") { Settings = "boot_hold='0' max='480M'" };

    [Fact]
    public async Task Serve_AsADomainStartsPausesAndStops_FollowsIt()
    {
        using var service = await ServeAsync("[[vm]]\nname = 'a'");
        await StatusAsync(status => status.Warnings.Any(text => text.Contains("no such domain is running")));

        await new TestDomain("a") { CurrentMiB = 384, Settings = "" }.StartAsync(Daemon);
        var booting = await VmAsync("a", vm => vm.Problem.Contains("no balloon driver"));
        Assert.Equal((MiB(512), MiB(384)), (booting.ActualBytes, booting.FullBytes));

        // Its way down to currentMemory is libvirt's doing, and no sign of another controller.
        await using var driver = new BalloonDriver(Daemon, "a");
        await VmAsync("a", vm => vm.State == "boot-hold" && vm.ActualBytes == MiB(384) && vm.TargetBytes == MiB(384));

        await Daemon.VirshAsync("suspend", "a");
        await VmAsync("a", vm => vm is { State: "not-resizable", Problem: "It is paused." });
        await Daemon.VirshAsync("resume", "a");
        await VmAsync("a", vm => vm.State == "boot-hold");

        await Daemon.VirshAsync("destroy", "a");
        await StatusAsync(status => status.Vms.Count == 0);
        await Daemon.VirshAsync("start", "a");
        await VmAsync("a", vm => vm.ActualBytes == MiB(512) && vm.TargetBytes == MiB(512));
        Assert.DoesNotContain("Something else", service.Errors);
        Assert.True(service.HasLoaded("libvirt.so"));
    }

    [Fact]
    public async Task Serve_SettingsInMetadataAndFile_TakesTheFilesFirstAndNamesBadOnes()
    {
        await Capped.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, Capped.Name);
        using var service = await Vmbal.ServeAsync(
            "--config", Config($"libvirt.uri = '{Daemon.Uri}'\n[[vm]]\nname = 'capped'\nmax = '496M'"));

        // The boot hold of 0 is the metadata's.
        await Wait.UntilAsync(() => driver.SizeMiB == 496);
        Assert.Contains("<currentMemory unit='KiB'>524288", await Daemon.VirshAsync("dumpxml", "--inactive", "capped"));

        await Daemon.VirshAsync("metadata", "capped", "urn:vmbal:1", "--key", "v", "--set", "<settings mni='1G'/>");
        var vm = await VmAsync("capped", vm => vm.Problem.Contains("metadata is wrong"));
        Assert.Contains("Did you mean \"min\"?", vm.Problem);
        Assert.Equal("not-resizable", vm.State);
    }

    [Fact]
    public async Task Serve_WhileTheDaemonIsAway_KeepsCountingItsDomainsAndThenResumes()
    {
        await Capped.StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, Capped.Name);
        using var service = await ServeAsync();
        await VmAsync("capped", vm => vm.ActualBytes == MiB(480));

        await Daemon.KillAsync();
        var away = await StatusAsync(status =>
            status.Warnings.Any(text => text.Contains("Cannot reach libvirt")) && !status.Vms[0].HasActualBytes);
        Assert.Equal(MiB(480), Assert.Single(away.Vms).TargetBytes);

        await Daemon.StartAsync();
        await Daemon.VirshAsync(
            "metadata", "capped", "urn:vmbal:1", "--key", "v", "--set", "<settings boot_hold='0' max='464M'/>");
        await Wait.UntilAsync(() => driver.SizeMiB == 464);
        Assert.DoesNotContain("No longer runs here", service.Errors);
    }

    [Fact]
    public async Task Serve_AfterAReboot_CountsAllItsMemoryWhileQemuStillGivesTheOldSize()
    {
        await Capped.StartAsync(Daemon);
        using var service = await ServeAsync();
        await using (new BalloonDriver(Daemon, Capped.Name))
        {
            await VmAsync("capped", vm => vm.ActualBytes == MiB(480));
        }

        await Daemon.VirshAsync("reset", "capped");

        await VmAsync("capped", vm => vm.ActualBytes == MiB(512));
        Assert.Contains("actual 491520", await Daemon.VirshAsync("dommemstat", "capped"));
    }

    [Fact]
    public async Task Serve_BesideAStoppedQemu_CountsItAndMovesTheOther()
    {
        await Task.WhenAll(new TestDomain("hung").StartAsync(Daemon), Capped.StartAsync(Daemon));
        await using var driver = new BalloonDriver(Daemon, Capped.Name);
        await Daemon.SignalQemuAsync("hung", "STOP");
        using var service = await ServeAsync();
        try
        {
            await Wait.UntilAsync(() => driver.SizeMiB == 480);
            await VmAsync("hung", vm => vm.TargetBytes == MiB(512) && vm.Problem.Contains("does not answer"));
        }
        finally
        {
            await Daemon.SignalQemuAsync("hung", "CONT");
        }

        await VmAsync("hung", vm => vm.Problem.Contains("no balloon driver"));
    }

    [Fact]
    public async Task FieldCase_NoBalloonDriver_CountsAtAllItsMemoryAndTheOtherMakesRoom()
    {
        var driverless = new TestDomain("driverless") { CurrentMiB = 64 };
        await Task.WhenAll(driverless.StartAsync(Daemon), new TestDomain("idle").StartAsync(Daemon));
        await using var driver = new BalloonDriver(Daemon, "idle");
        using var service = await ServeAsync("pool.size = '768M'\npool.follow_host = 'off'");

        var vm = await VmAsync("driverless", vm => vm.Problem.Contains("no balloon driver"));
        Assert.Equal((MiB(512), MiB(64)), (vm.ActualBytes, vm.FullBytes));
        await Wait.UntilAsync(() => driver.SizeMiB == 256);
    }

    [Fact]
    public async Task FieldCase_StartsWithFarMoreMemoryThanItIsToHave_ItsNeighbourKeepsItsSize()
    {
        await new TestDomain("neighbour").StartAsync(Daemon);
        await using var driver = new BalloonDriver(Daemon, "neighbour");
        using var service = await ServeAsync("pool.size = '1G'\npool.follow_host = 'off'");
        await VmAsync("neighbour", vm => vm.State == "steady");

        await new TestDomain("roomy") { MaximumMiB = 4096, CurrentMiB = 256, Settings = "" }.StartAsync(Daemon);
        await VmAsync("roomy", vm => vm.ActualBytes == MiB(4096) && vm.Problem.Contains("no balloon driver"));

        Assert.Equal(MiB(512), (await VmAsync("neighbour", _ => true)).TargetBytes);
        Assert.DoesNotContain("overdrawn", service.Errors);
    }

    [Fact]
    public async Task FieldCase_Migration_GetsNoTargetAndIsFreedOnlyOnceGone()
    {
        await using var destination = new Libvirtd();
        await Task.WhenAll(destination.StartAsync(), new TestDomain("a").StartAsync(Daemon));
        await using var driver = new BalloonDriver(Daemon, "a");
        using var service = await ServeAsync();
        await VmAsync("a", vm => vm.State == "steady");

        await Daemon.VirshAsync("migrate-setspeed", "a", "1");
        var migration = Daemon.VirshAsync(
            "migrate", "--live", "a", destination.Uri, "--migrateuri", $"unix://{destination.PathOf("migration")}");
        var leaving = await VmAsync("a", vm => vm.Problem.Contains("migrating") || migration.IsFaulted);
        await Daemon.VirshAsync("migrate-setspeed", "a", "10000");
        await migration;

        Assert.Equal(("not-resizable", MiB(512), MiB(512)), (leaving.State, leaving.ActualBytes, leaving.TargetBytes));
        await StatusAsync(status => status.Vms.Count == 0);
    }
}
