using System.IO.Compression;
using System.Runtime.Versioning;
using System.Security.Cryptography;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>The packaged Windows programs, under a Wine with a prefix of the test's own.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class WineTests : IAsyncLifetime
{
    private const string Wine = "/usr/lib/wine/wine64";

    private readonly Scratch _scratch = new();
    private ChildProcess? _keeper;

    private string[] Variables =>
        [$"WINEPREFIX={_scratch.PathOf("wine")}", "WINEDEBUG=-all", "WINEDLLOVERRIDES=mshtml="];

    public async ValueTask InitializeAsync()
    {
        string[] programs = ["vmbal", "vmbal-agent"];
        var zips = programs.Select(name => $"{LabPaths.Artifacts}/packages/{name}-{Release.Version}-win-x64.zip");
        Assert.SkipUnless(File.Exists(Wine) && zips.All(File.Exists), "It needs Debian's wine64, and ./dev package.");
        foreach (var (zip, name) in zips.Zip(programs))
        {
            await ZipFile.ExtractToDirectoryAsync(zip, _scratch.PathOf(name));
        }

        // Wine's daemons hold the output of the first program open, and stop once no program runs.
        _keeper = Start("ping -n 600 127.0.0.1");
        await Wait.ForAsync(() => Task.FromResult(_keeper.Output), text => text.Contains("has been updated"));
        await RunAsync("winecfg -v win10");
    }

    public async ValueTask DisposeAsync()
    {
        if (_keeper is not null)
        {
            await using var stop = ChildProcess.Start("env", [.. Variables, "/usr/lib/wine/wineserver64", "--kill"]);
            await stop.WaitAsync(CancellationToken.None);
            await ChildProcess.RunAsync("env", [.. Variables, "/usr/lib/wine/wineserver64", "--wait"], "", default);
            await _keeper.DisposeAsync();
        }

        _scratch.Dispose();
    }

    [Fact]
    public async Task Host_ChecksItsFile_RunsAsAService_AndSaysOverItsPipeThatThereIsNoHyperV()
    {
        _scratch.Write("bad.toml", "[pool]\r\nsiez = '4G'\r\n");
        Assert.Contains("Did you mean \"size\"?", await RunAsync("vmbal/vmbal.exe check-config bad.toml"));

        var config = $"Z:{_scratch.Write("vmbal.toml", "pool.size = '4G'")}";
        Assert.Contains("Installed", await RunAsync($"vmbal/vmbal.exe service install -- --config {config}"));
        await RunAsync("sc start vmbal");

        await Wait.ForAsync(
            () => RunAsync("vmbal/vmbal.exe doctor"), text => text.Contains("Hyper-V is not installed"));
        Assert.Contains("size 2 GiB", await RunAsync("vmbal/vmbal.exe pool --size 2G"));
        Assert.Contains("Removed", await RunAsync("vmbal/vmbal.exe service uninstall"));
        await Wait.ForAsync(() => RunAsync("vmbal/vmbal.exe status"), text => text.Contains("No service is listening"));
    }

    [Fact]
    public async Task Agent_ReportsACurveOverTcp_ToALinuxHost()
    {
        var address = FakeHost.FreeAddress();
        await using var vms = new FakeHost();
        await using var qemu = new FakeQemu(vms.PathOf("qmp"), FakeHost.Full);
        var secret = _scratch.Write("secret", RandomNumberGenerator.GetHexString(64));
        File.SetUnixFileMode(secret, UnixFileMode.UserRead);
        var config = vms.Configure(poolMiB: 1024, $"agents.listen = '{address}'");
        File.AppendAllText(config, $"[[vm]]\nname = 'windows'\nqmp = 'qmp'\ncredential_file = '{secret}'\n");
        using var service = await Vmbal.ServeAsync("--config", config);

        await using var agent = Start($"vmbal-agent/vmbal-agent.exe --connect {address} --credential-file secret");

        await Wait.ForAsync(
            async () => (await Vmbal.RunAsync("explain", "windows", "--host", vms.ApiSocket)).Output + agent.Output,
            text => text.Contains("Curve ") && text.Contains("connected to the host over TCP"));
        Assert.Contains("windows-counters", await RunAsync("vmbal-agent/vmbal-agent.exe probe --seconds 2 --json"));
    }

    private ChildProcess Start(string commandLine) =>
        ChildProcess.Start("env", [.. Variables, Wine, .. commandLine.Split(' ')], _scratch.PathOf(""));

    private async Task<string> RunAsync(string commandLine)
    {
        await using var program = Start(commandLine);
        await program.WaitAsync(Wait.Cancellation);
        return program.Output;
    }
}
