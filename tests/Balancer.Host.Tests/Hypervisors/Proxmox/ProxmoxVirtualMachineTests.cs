using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Balloons;
using Balancer.Hypervisors.Proxmox;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

public sealed class ProxmoxVirtualMachineTests : IAsyncDisposable
{
    private const string Port = "-chardev socket,id=c,path='/run/a b',server=on,wait=off "
        + "-device virtserialport,chardev=c,name=org.vmbal.agent.0";

    private readonly FakeTimeProvider _time = new();
    private readonly ProxmoxStandIn _node = new();
    private readonly StandInVm _guest;
    private readonly ProxmoxHost _host;

    public ProxmoxVirtualMachineTests()
    {
        _guest = _node.Vms[100] = new StandInVm();
        _host = new ProxmoxHost(_node.Settings, _time);
    }

    public async ValueTask DisposeAsync()
    {
        _host.Dispose();
        await _node.DisposeAsync();
    }

    [Theory]
    [InlineData("-global virtio-balloon-device.deflate-on-oom=on", true)]
    [InlineData("-global value=on,property=deflate-on-oom,driver=virtio-balloon-device", true)]
    [InlineData("-global driver=virtio-balloon-device,property=deflate-on-oom,value=off", false)]
    [InlineData("-name deflate-on-oom=on", false)]
    public async Task Read_DeflationInItsArguments_IsOfferedButNotProven(string arguments, bool isOffered)
    {
        _guest.Options["args"] = arguments;
        using var vm = _host.Open((await _host.ListAsync(Wait.Cancellation))[0]);

        var reading = await vm.ReadAsync(Wait.Cancellation);

        Assert.Equal((isOffered, false), (reading.DeflatesOnOom, reading.DriverDeflatesOnOom));
    }

    [Theory]
    [InlineData("", 512, "")]
    [InlineData("lock=migrate", 512, "Migrating")]
    [InlineData("lock=backup", 512, "InJob")]
    [InlineData("balloon=512", 512, "AutoBallooned")]
    [InlineData("balloon=1024", 512, "AutoBallooned")]
    [InlineData("balloon=512 shares=0", 512, "")]
    [InlineData("balloon=0", 1024, "NoBalloonDevice")]
    [InlineData("hostpci0=0000:01:00", 1024, "HostDevice")]
    [InlineData("hugepages=2", 1024, "HugePages")]
    [InlineData("amd-sev=std", 1024, "LockedMemory")]
    public async Task Read_ByItsOptions_GivesTheSizeAndTheObstacle(string options, int sizeMiB, string obstacle)
    {
        _guest.SizeMiB = 512;
        foreach (var option in options.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            _guest.Options[option.Split('=')[0]] = option.Split('=')[1];
        }

        using var vm = await OpenAsync();
        var reading = await ReadAsync(vm);

        Assert.Equal((sizeMiB, 1024, obstacle), (reading.Size.MiB, reading.FullSize.MiB, $"{reading.Obstacle}"));
    }

    [Theory]
    [InlineData(true, StandInVm.MemoryMiB - StandInVm.UsedMiB)]
    [InlineData(false, StandInVm.FreeMiB)]
    public async Task Read_Statistics_ComeFromTheMonitorOrElseFromTheStatus(bool monitorGivesThem, int availableMiB)
    {
        _guest.GivesAllStatistics = monitorGivesThem;
        using var vm = await OpenAsync();

        Assert.Null((await ReadAsync(vm)).Statistics);
        Assert.Equal(FromMiB(availableMiB), (await ReadAsync(vm)).Statistics?.Figures.Available);
    }

    [Theory]
    [InlineData(false, 1000)]
    [InlineData(true, 3)]
    public async Task Read_AfterAReboot_CountsAllItsMemory(bool driverIsBack, long faults)
    {
        using var vm = new StaleSizeCorrection(await OpenAsync(), _time);
        await vm.ResizeAsync(FromMiB(300), Wait.Cancellation);
        Assert.Equal(300, (await ReadAsync(vm)).Size.MiB);

        (_guest.HasDriver, _guest.Faults) = (driverIsBack, faults);
        var reading = await ReadAsync(vm);

        Assert.Equal((1024, null, _time.GetTimestamp()), (reading.Size.MiB, reading.Obstacle, reading.RebootedAt));
    }

    [Fact]
    public async Task Read_OfAGuestWithoutStatistics_CanBeResized_AndGivesItsDisksIdAndTags()
    {
        const string Uuid = "0e2f6c1a-7d0b-4a53-9d5e-3b1f6f0c8a11";
        (_guest.SendsStatistics, _guest.SizeMiB, _guest.Options["balloon"], _guest.Options["shares"]) =
            (false, 512, "512", "0");
        (_guest.Options["smbios1"], _guest.Options["tags"]) = ($"base64=1,uuid={Uuid}", "gold;eu");
        using var vm = await OpenAsync();

        var reading = await ReadAsync(vm);

        Assert.Equal((null, $"100/{Uuid}", "gold eu"), (reading.Obstacle, reading.Id, string.Join(' ', reading.Tags)));
        Assert.Equal(new(8, FromKiB(32), TimeSpan.FromMilliseconds(4)), reading.Disk?.Counters);

        _guest.HasDriver = false;
        _time.Advance(TimeSpan.FromSeconds(2));
        reading = await ReadAsync(vm);
        Assert.Equal((ResizeObstacle.NoBalloonDriver, _time.GetTimestamp()), (reading.Obstacle, reading.RebootedAt));
    }

    [Theory]
    [InlineData(null, 0.8)]
    [InlineData(90, 0.9)]
    public async Task Read_OfAVmThatPvestatdMoves_GivesTheNodesTarget(int? stated, double target)
    {
        (_node.BallooningTarget, _guest.Options["balloon"]) = (stated, "512");
        using var vm = await OpenAsync();
        Assert.Equal(target, (await ReadAsync(vm)).RivalsTarget);

        _guest.Options["shares"] = "0";

        Assert.Null((await ReadAsync(vm)).RivalsTarget);
    }

    [Fact]
    public async Task HundredVmsAtRest_CostUnderTenRequestsASecond_AndStayFresh()
    {
        const int Seconds = 100;
        Enumerable.Range(101, 99).ToList().ForEach(id => _node.Vms[id] = new StandInVm());
        var vms = (await ListAsync()).Select(_host.Open).ToList();
        await PassAsync(2);
        _node.Requests.Clear();

        var readings = await PassAsync(Seconds);

        // Visits to qemu-guest-agent may add 2.5 a second.
        Assert.InRange(_node.Requests.Count, Seconds, 7.5 * Seconds);
        Assert.All(readings, reading => Assert.True(_time.GetElapsedTime(reading.Statistics!.SeenAt).TotalSeconds < 3));
        Assert.All(readings, reading => Assert.Equal(924, reading.Statistics!.Figures.Available?.MiB));
        TestContext.Current.TestOutputHelper?.WriteLine($"{(double)_node.Requests.Count / Seconds} requests a second");

        async Task<List<VmReading>> PassAsync(int seconds)
        {
            List<VmReading> last = [];
            for (var second = 0; second < seconds; second++)
            {
                _time.Advance(_host.ListInterval);
                await ListAsync();
                last.Clear();
                foreach (var vm in vms)
                {
                    last.Add(await ReadAsync(vm));
                }
            }

            return last;
        }
    }

    [Fact]
    public async Task Shrink_PlannedOnAnAssumedCacheThatIsGone_IsNotSent()
    {
        using var vm = await OpenAsync();
        await ReadAsync(vm);
        _guest.UsedNowMiB = 900;
        Assert.Equal(924, (await ReadAsync(vm)).Statistics?.Figures.Available?.MiB);

        Assert.Contains("has risen", await ProblemAsync(vm.ResizeAsync(FromMiB(512), Wait.Cancellation)));

        Assert.Empty(_guest.Targets);
        Assert.Equal(124, (await ReadAsync(vm)).Statistics?.Figures.Available?.MiB);
    }

    [Fact]
    public async Task QemuAgent_OfAVmThatHasOne_ReadsFilesAndTellsARefusal()
    {
        (_guest.Options["agent"], _guest.Files["/proc/meminfo"]) = ("enabled=1,fstrim_cloned_disks=0", "text");
        using var vm = await OpenAsync();
        await ReadAsync(vm);

        using var agent = vm.OpenQemuAgent()!;

        Assert.Equal("text", await agent.ReadAsync("/proc/meminfo", Wait.Cancellation));
        await Assert.ThrowsAsync<AgentRefusedException>(() => agent.ReadAsync("/proc/swaps", Wait.Cancellation));
    }

    [Fact]
    public async Task Read_WithProxmoxsMinimum_MakesItTheVmsMin()
    {
        _guest.Options["balloon"] = "700";
        using var vm = await OpenAsync();

        var (settings, problem) = MetadataReader.Merge(new StatedSettings(), (await ReadAsync(vm)).Metadata);

        Assert.Equal((FromMiB(700), null), (settings.Min, problem));
    }

    [Fact]
    public async Task Read_HungQemu_CountsInFullAndIsSeldomAsked()
    {
        (_guest.SizeMiB, _guest.IsHung) = (512, true);
        using var vm = await OpenAsync();
        var reading = await ReadAsync(vm);
        var requests = _node.Requests.Count;

        Assert.Equal((1024, ResizeObstacle.Silent), (reading.Size.MiB, reading.Obstacle));
        Assert.Contains("does not answer", await ProblemAsync(ReadAsync(vm)));
        Assert.Equal(requests, _node.Requests.Count);
        Assert.Contains("got timeout", await ProblemAsync(vm.ResizeAsync(FromMiB(300), Wait.Cancellation)));

        _guest.IsHung = false;
        _time.Advance(TimeSpan.FromSeconds(8));
        Assert.Equal(512, (await ReadAsync(vm)).Size.MiB);
    }

    [Fact]
    public async Task Read_AfterARestartOrAMove_Fails()
    {
        using var vm = await OpenAsync();

        _guest.ProcessId--;
        Assert.Equal("It has stopped.", await ProblemAsync(ReadAsync(vm)));
        _node.Vms.Clear();
        Assert.Equal("Proxmox answered 500: Configuration file does not exist.", await ProblemAsync(ReadAsync(vm)));
    }

    [Fact]
    public async Task Read_ChannelsInItsArguments_AreUsedUnlessACloneSharesThem()
    {
        _guest.Options["args"] = $"{Port} -device vhost-vsock-pci,guest-cid=100";
        (_node.Vms[101] = new StandInVm()).Options["args"] = Port;
        using var vm = await OpenAsync();
        var alone = await ReadAsync(vm);

        using (var clone = await OpenAsync("101"))
        {
            Assert.Null((await ReadAsync(clone)).AgentSocket);
            Assert.Null((await ReadAsync(vm)).AgentSocket);
        }

        Assert.Equal(("/run/a b", 100u), (alone.AgentSocket, alone.VsockCid));
        Assert.Equal("/run/a b", (await ReadAsync(vm)).AgentSocket);
    }

    [Fact]
    public async Task Resize_AfterOneThatWasNeverAnswered_WaitsUntilThatCannotLand()
    {
        using var vm = await OpenAsync();
        _node.Distort = _ => null;
        var lost = vm.ResizeAsync(FromMiB(900), Wait.Cancellation);
        await Wait.UntilAsync(() => _node.Requests.Contains("POST /100/monitor"));
        _time.Advance(ProxmoxApi.CallTimeout);
        Assert.Contains("does not answer", await ProblemAsync(lost));
        _node.Distort = body => body;

        Assert.Contains("may yet land", await ProblemAsync(vm.ResizeAsync(FromMiB(800), Wait.Cancellation)));
        _time.Advance(TimeSpan.FromSeconds(20));
        await vm.ResizeAsync(FromMiB(700), Wait.Cancellation);

        Assert.Equal([900, 700], _guest.Targets);
    }

    [Fact]
    public async Task List_ServerWithAnotherCertificate_IsNeverSentTheToken()
    {
        using var other = ProxmoxStandIn.NewCertificate();
        File.WriteAllText(_node.Settings.Certificates[0], other.ExportCertificatePem());

        Assert.Contains("does not show the certificate", await ProblemAsync(_host.ListAsync(Wait.Cancellation)));
        Assert.Empty(_node.Requests);
    }

    [Theory]
    [InlineData("root@pam!test=wrong", "does not accept the API token")]
    [InlineData("root@pam!test=wrong\nX: y", "must hold one API token")]
    public async Task List_BadToken_IsNamedButNotShownAndCanBeReplaced(string token, string cause)
    {
        File.WriteAllText(_node.Settings.TokenFile, token);
        var problem = await ProblemAsync(_host.ListAsync(Wait.Cancellation));
        File.WriteAllText(_node.Settings.TokenFile, ProxmoxStandIn.Token);

        Assert.Contains(cause, problem);
        Assert.DoesNotContain("wrong", problem);
        Assert.Single(await _host.ListAsync(Wait.Cancellation));
    }

    [Fact]
    public async Task List_EndlessReply_IsCutOff()
    {
        _node.Distort = body => body.PadRight(ProxmoxApi.MaxReplyBytes + 1);

        Assert.Contains("longer than 4 MiB", await ProblemAsync(_host.ListAsync(Wait.Cancellation)));
    }

    private static Task<VmReading> ReadAsync(IVirtualMachine vm) => vm.ReadAsync(Wait.Cancellation);

    private static async Task<string> ProblemAsync(Task call) =>
        (await Assert.ThrowsAsync<HypervisorException>(() => call)).Message;

    private async Task<IVirtualMachine> OpenAsync(string id = "100") =>
        _host.Open((await ListAsync()).Single(run => run.Name == id));

    private async Task<IReadOnlyList<VmRun>> ListAsync()
    {
        var runs = await _host.ListAsync(Wait.Cancellation);
        await _host.Node.Statuses.Refreshing;
        return runs;
    }
}
