using System.Net.Sockets;
using System.Text;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.QemuAgent;
using Balancer.Lab.Processes;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors.QemuAgent;

/// <summary>Against qemu-ga itself, on a socket of the test's. It reads this machine's /proc.</summary>
public sealed class RealQemuAgentTests : IAsyncDisposable
{
    private readonly Scratch _scratch = new();
    private readonly FakeTimeProvider _time = new();
    private ChildProcess? _agent;

    private string SocketPath => _scratch.PathOf("qga");

    public async ValueTask DisposeAsync()
    {
        await (_agent?.DisposeAsync() ?? ValueTask.CompletedTask);
        _scratch.Dispose();
    }

    [Fact]
    public async Task Visits_GiveThisMachinesFigures_AndLeaveNoFileOpenAndTheChannelFree()
    {
        await StartAsync();
        var proc = new GuestProc();

        foreach (var _ in Enumerable.Range(0, 2))
        {
            using var reader = new SocketFileReader(SocketPath, _time);
            var files = await proc.ReadAsync(reader, Wait.Cancellation);
            Assert.True(files is { Net.Anonymous.Bytes: > 0, Refaults: >= 0 }, $"{files}");
        }

        var open = new DirectoryInfo($"/proc/{_agent!.Id}/fd").EnumerateFileSystemInfos();
        Assert.DoesNotContain(open, file => file.LinkTarget?.StartsWith("/proc", StringComparison.Ordinal) == true);
    }

    [Fact]
    public async Task Read_WhereFileCommandsAreBlocked_IsRefusedInTheAgentsWords()
    {
        await StartAsync("-b", "guest-file-open");

        Assert.Contains("disabled", await ProblemAsync<AgentRefusedException>("/proc/meminfo"));
    }

    [Fact]
    public async Task Read_OfALongOrMissingFile_IsRefused()
    {
        await StartAsync();
        var path = _scratch.Write("long", new string('x', 2 * IGuestFileReader.MaxFileBytes));

        Assert.Contains("too long", await ProblemAsync<AgentRefusedException>(path));
        Assert.Contains("No such file", await ProblemAsync<AgentRefusedException>(_scratch.PathOf("none")));
    }

    [Fact]
    public async Task Read_WhileAnotherClientHoldsTheSocket_GivesUp()
    {
        await StartAsync();
        using var other = new SocketFileReader(SocketPath, _time);
        await other.ReadAsync("/proc/meminfo", Wait.Cancellation);

        var problem = ProblemAsync<HypervisorException>("/proc/meminfo");
        _time.Advance(SocketFileReader.CallTimeout);

        Assert.Contains("another client holds", await problem);
    }

    [Fact]
    public async Task Read_FromAPeerThatNeverStopsTalking_IsCutOff()
    {
        using var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(new UnixDomainSocketEndPoint(SocketPath));
        listener.Listen();
        var problem = ProblemAsync<HypervisorException>("/proc/meminfo");
        using var peer = await listener.AcceptAsync(Wait.Cancellation);

        await peer.SendAsync(Encoding.Latin1.GetBytes(string.Concat(Enumerable.Repeat("\xff{}\n", 16_385))));

        Assert.Contains("longer than 64 KiB", await problem);
    }

    private async Task<string> ProblemAsync<T>(string path)
        where T : Exception
    {
        using var reader = new SocketFileReader(SocketPath, _time);
        return (await Assert.ThrowsAsync<T>(() => reader.ReadAsync(path, Wait.Cancellation))).Message;
    }

    private async Task StartAsync(params string[] options)
    {
        string[] place = ["-m", "unix-listen", "-p", SocketPath, "-t", _scratch.PathOf(""), "-f", "pid"];
        _agent = ChildProcess.Start(Tools.Require("qemu-ga"), [.. place, .. options], _scratch.PathOf(""));
        await Wait.UntilAsync(() => UnixSockets.IsListening(SocketPath));
    }
}
