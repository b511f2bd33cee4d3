using System.Runtime.Versioning;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.V1;

namespace Balancer.Host.Tests.Cli;

/// <summary>The service as a process, with its real loop and planner, over fake QEMUs.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class ServeTests : IDisposable
{
    private static readonly ByteSize Full = ByteSize.FromMiB(512);
    private static readonly ByteSize Max = ByteSize.FromMiB(400);

    private readonly Scratch _scratch = new();

    private string Socket => _scratch.PathOf("run/api.sock");

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task Serve_BesideMissingAndHungVms_MovesTheHealthyOneAndSaysWhatIsWrong()
    {
        await using var healthy = new FakeQemu(_scratch.PathOf("healthy"), Full);
        await using var hung = new FakeQemu(_scratch.PathOf("hung"), Full) { Distort = _ => "" };
        var config = Config(Vm("healthy"), Vm("hung"), Vm("missing"), "[[vm]]\nname = \"no\\nqmp\\u001b\"");
        using var service = await Vmbal.ServeAsync("--config", config);

        await StatusAsync(status =>
            status.Vms[0].ActualBytes == (ulong)Max.Bytes && status.Vms.Skip(1).All(vm => vm.Problem.Length > 0));
        var json = JsonNode.Parse((await Vmbal.RunAsync("status", "--host", $"unix:{Socket}", "--json")).Output)!;

        Assert.Equal(("2147483648", "0"), ((string?)json["poolBytes"], (string?)json["reservedBytes"]));
        Assert.Equal($"{Max.Bytes}", (string?)json["vms"]![0]!["targetBytes"]);
        Assert.NotEmpty((string)json["vms"]![0]!["reason"]!);
        foreach (var (index, cause) in new[] { (1, "does not answer"), (2, "does not exist"), (3, "no qmp socket") })
        {
            var vm = json["vms"]![index]!;
            Assert.Equal("unreachable", (string?)vm["state"]);
            Assert.Contains(cause, (string?)vm["problem"]);
            Assert.Null(vm["actualBytes"]);
            Assert.Null(vm["workingSetBytes"]);
        }

        Assert.Contains("healthy: Target 400 MiB. ", service.Errors);
        Assert.Contains(@"no\u000aqmp\u001b: It has no qmp socket", service.Errors);
        Assert.Single(service.Errors.Split('\n'), line => line.Contains("does not exist"));
        Assert.False(service.HasLoaded("libvirt.so"));
    }

    [Fact]
    public async Task Serve_BusyGuestBesideAnIdleOne_GivesItItsWorkingSetAndPredictsOtherSizes()
    {
        await using var busy = new FakeQemu(_scratch.PathOf("busy"), Full);
        await using var idle = new FakeQemu(_scratch.PathOf("idle"), Full);
        await using var busyGuest = new FakeGuest(_scratch.PathOf("busy.agent"), busy, ByteSize.FromMiB(336));
        await using var idleGuest = new FakeGuest(_scratch.PathOf("idle.agent"), idle, ByteSize.FromMiB(32));
        var config = _scratch.Write("vmbal.toml", """
            pool.size = "640MiB"
            api.socket = "run/api.sock"
            vm = [
              { name = "busy", qmp = "busy", channel = "busy.agent", boot_hold = 0 },
              { name = "idle", qmp = "idle", channel = "idle.agent", boot_hold = 0 },
            ]
            """);
        using var service = await Vmbal.ServeAsync("--config", config);

        await Wait.UntilAsync(() => (busy.Actual + idle.Actual).MiB <= 640 && busy.Actual.MiB >= 400);
        var whatIf = await Wait.ForAsync(
            () => Vmbal.RunAsync("what-if", "busy", "232m", "1 GiB", "--json", "--host", $"unix:{Socket}"),
            outcome => outcome.ExitCode == 0);

        // At 232 MiB half of its references miss, and each second's work takes five more.
        var predictions = JsonNode.Parse(whatIf.Output)!["predictions"]!;
        Assert.Equal(1.0 / 6, (double)predictions[0]!["speedup"]!, tolerance: 0.02);
        Assert.Equal("1073741824", (string?)predictions[1]!["sizeBytes"]);
        Assert.Equal(0, (double)predictions[1]!["missesPerSecond"]!);

        var doctor = await Wait.ForAsync(
            () => Vmbal.RunAsync("doctor", "--host", $"unix:{Socket}"), outcome => outcome.ExitCode == 0);
        Assert.EndsWith("No findings.\n", doctor.Output);
    }

    [Fact]
    public async Task Serve_DryRun_PlansAndSendsNothing()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("a"), Full);
        using var service = await Vmbal.ServeAsync("--config", Config(Vm("a")), "--dry-run");

        var status = await StatusAsync(status => status.Vms[0].TargetBytes == (ulong)Max.Bytes);
        await Wait.UntilAsync(() => service.Errors.Contains("a: Planned target 400 MiB. "));
        await service.SignalAsync("TERM");

        Assert.Equal("observe", status.Mode);
        Assert.Empty(qemu.ArgumentsOf("balloon"));
    }

    [Fact]
    public async Task Serve_OnOneSocket_RefusesASecondReplacesAStaleOneAndCleansUp()
    {
        var config = Config();
        using var first = await Vmbal.ServeAsync("--config", config);
        Assert.Equal("660", Convert.ToString((int)File.GetUnixFileMode(Socket), toBase: 8));

        var second = await Vmbal.RunAsync("serve", "--config", config);
        Assert.Equal((1, $"vmbal: Another vmbal is serving {Socket}."), (second.ExitCode, second.Errors));
        await StatusAsync(status => status.Mode == "balance");

        await first.SignalAsync("KILL");
        Assert.True(File.Exists(Socket));
        using var third = await Vmbal.ServeAsync("--config", config);
        await StatusAsync(status => status.Mode == "balance");

        Assert.Equal(0, (await third.SignalAsync("TERM")).ExitCode);
        Assert.False(File.Exists(Socket));
    }

    [Fact]
    public async Task Serve_WrongConfiguration_ListsEveryErrorAndExitsWith2()
    {
        var path = _scratch.Write("bad.toml", "mod = 1\n[pool]\nsize = 'big'");

        var outcome = await Vmbal.RunAsync("serve", "--config", path);

        Assert.Equal(2, outcome.ExitCode);
        var places = outcome.Errors.Split('\n').Select(line => line.Split(": ")[0]);
        Assert.Equal([$"{path}:1", $"{path}:3", "vmbal"], places);
    }

    /// <summary>Its max is below its size, which gives the controller a reason to move it.</summary>
    private static string Vm(string name) => $"[[vm]]\nname = '{name}'\nqmp = '{name}'\nmax = '{Max}'\nboot_hold = 0";

    private string Config(params string[] vms) =>
        _scratch.Write("vmbal.toml", $"pool.size = '2G'\napi.socket = 'run/api.sock'\n{string.Join('\n', vms)}");

    private async Task<GetStatusResponse> StatusAsync(Func<GetStatusResponse, bool> condition)
    {
        using var channel = ServiceAddress.Parse(Socket).OpenChannel();
        var client = new Control.ControlClient(channel);
        return await Wait.ForAsync(
            () => client.GetStatusAsync(new(), cancellationToken: Wait.Cancellation).ResponseAsync, condition);
    }
}
