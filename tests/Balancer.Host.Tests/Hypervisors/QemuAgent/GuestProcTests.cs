using Balancer.Core.Observations;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Hypervisors.QemuAgent;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors.QemuAgent;

public sealed class GuestProcTests
{
    private readonly GuestProc _proc = new();
    private readonly Dictionary<string, string> _files = new()
    {
        ["/proc/meminfo"] = "Active(anon): 1024 kB\nInactive(anon): 2048 kB\nSwapTotal: 8192 kB\nSwapFree: 7168 kB\n"
            + "CommitLimit: 20480 kB\nCommitted_AS: 4096 kB\n",
        ["/proc/vmstat"] = "workingset_refault_anon 5\nworkingset_refault_file 7\noom_kill 2\n",
        ["/proc/swaps"] = "Filename Type Size Used Priority\n/dev/vdb\tpartition\t8192\t1024\t-2\n",
        ["/proc/sys/vm/overcommit_memory"] = "0\n",
        ["/proc/sys/vm/overcommit_ratio"] = "50\n",
    };

    private readonly List<string> _opened = [];

    [Fact]
    public async Task Read_OfAGuestWithSwap_GivesItsNet_AndLaterOpensOnlyWhatChanges()
    {
        var files = await ReadAsync();
        _opened.Clear();

        Assert.Equal(files, await ReadAsync());
        Assert.Equal((7, 3, null), (files.Net!.SwapFree.MiB, files.Net.Anonymous.MiB, files.Net.CommitLimit));
        Assert.Equal((2, 12, null), (files.Net.OomKills, files.Refaults, files.Stalled));
        Assert.Equal(["/proc/meminfo", "/proc/vmstat"], _opened);
    }

    [Fact]
    public async Task Read_WithZramAndStrictOvercommit_CountsNoneOfZramAndGivesTheLimit()
    {
        _files["/proc/swaps"] = "Filename Type Size Used Priority\n/dev/zram0 partition 6144 1024 100\n";
        _files["/proc/sys/vm/overcommit_memory"] = "2\n";

        var net = (await ReadAsync()).Net!;

        Assert.Equal((2, 20, 0.5), (net.SwapFree.MiB, net.CommitLimit?.MiB, net.CommitLimitPerByte));
    }

    [Theory]
    [InlineData("/proc/swaps", null)]
    [InlineData("/proc/swaps", "/dev/zram0 partition -1 junk")]
    [InlineData("/proc/sys/vm/overcommit_memory", null)]
    [InlineData("/proc/meminfo", "SwapTotal: 1 kB\nSwapFree: 99999999999999999999 kB")]
    public async Task Read_WithAFileMissingOrJunk_ClaimsNoNet(string path, string? text)
    {
        _files.Remove(path);
        if (text is not null)
        {
            _files[path] = text;
        }

        Assert.Null((await ReadAsync()).Net);
    }

    [Fact]
    public async Task Read_OfPressure_CountsTheLongerStallOfEachInterval_AndStartsAgainAtAReboot()
    {
        Assert.Equal(9, await StalledAsync(memory: 1, io: 9));
        Assert.Equal(12, await StalledAsync(memory: 4, io: 10));
        Assert.Equal(2, await StalledAsync(memory: 0, io: 2));

        async Task<double?> StalledAsync(int memory, int io)
        {
            _files["/proc/pressure/memory"] = $"some avg10=0.00 total=99000000\nfull avg10=0.00 total={memory}000000\n";
            _files["/proc/pressure/io"] = $"some avg10=0.00 total=99000000\nfull avg10=0.00 total={io}000000\n";
            return (await ReadAsync()).Stalled?.TotalSeconds;
        }
    }

    [Fact]
    public async Task Watch_OfAnAgentThatRefuses_NamesTheCauseInPlainTextAndSeldomAsksAgain()
    {
        var time = new FakeTimeProvider();
        _files.Clear();
        var watch = new GuestFileWatch(() => new Reader(_files, _opened), time);
        using var stop = new CancellationTokenSource();
        var running = watch.RunAsync(stop.Token);

        for (var second = 0; second < 3600; second++)
        {
            time.Advance(TimeSpan.FromSeconds(1));
            await Task.Yield();
        }

        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => running);
        Assert.Equal("qemu-guest-agent does not read /proc/meminfo: No  [2J such file.", watch.Last?.Problem);
        Assert.InRange(_opened.Count, 1, 10);
    }

    [Fact]
    public async Task Read_OfSomethingElseThanLinuxsFile_Fails()
    {
        _files["/proc/meminfo"] = "\0\n \n:";

        await Assert.ThrowsAsync<HypervisorException>(ReadAsync);
    }

    private async Task<GuestFiles> ReadAsync()
    {
        using var reader = new Reader(_files, _opened);
        return await _proc.ReadAsync(reader, Wait.Cancellation);
    }

    private sealed class Reader(Dictionary<string, string> files, List<string> opened) : IGuestFileReader
    {
        public Task<string> ReadAsync(string path, CancellationToken cancellation)
        {
            opened.Add(path);
            return Task.FromResult(
                files.GetValueOrDefault(path) ?? throw new AgentRefusedException(path, "No \e[2J such file\n"));
        }

        public void Dispose()
        {
        }
    }
}
