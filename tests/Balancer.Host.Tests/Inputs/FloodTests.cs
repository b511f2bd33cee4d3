using System.Diagnostics;
using System.Runtime.Versioning;
using Balancer.Host.Cli.Client;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Agents.Listening;
using Balancer.Host.Tests.Support;
using Balancer.V1;

namespace Balancer.Host.Tests.Inputs;

/// <summary>Alone, since the flood takes all the CPU that there is.</summary>
[CollectionDefinition(nameof(FloodTests), DisableParallelization = true)]
[Collection(nameof(FloodTests))]
[UnsupportedOSPlatform("windows")]
public sealed class FloodTests
{
    /// <summary>32 MiB. A service that kept what it is sent, or 2 KiB for each stranger, would run out.</summary>
    private const string HeapLimit = "0x2000000";

    private const int Strangers = 16_384;
    private const int SocketBufferBytes = 1 << 20;

    [Fact]
    public async Task Serve_BesideFloodsAndAHungVm_RelievesAnotherWithinFixedMemory()
    {
        await using var scene = new FloodScene();
        using var service = Serve(scene);
        var log = service.StandardError.ReadToEndAsync(Wait.Cancellation);
        try
        {
            await Wait.UntilAsync(() => scene.FitsThePool || service.HasExited);
            Assert.False(service.HasExited);
            await FloodAndRelieveAsync(scene, service);
        }
        finally
        {
            service.Kill();
            TestContext.Current.TestOutputHelper?.WriteLine(await log);
        }

        Assert.InRange((await log).Count('\n'), 1, 100);
    }

    private static async Task FloodAndRelieveAsync(FloodScene scene, Process service)
    {
        int Descriptors() => Directory.GetFileSystemEntries($"/proc/{service.Id}/fd").Length;
        var (descriptorsBefore, flooding) = (Descriptors(), Stopwatch.StartNew());
        await using var flood = scene.TurnBad();
        await Wait.UntilAsync(() => flood.Strangers > Strangers && flood.NoisePorts > 1 && flood.Reports > 0);
        foreach (var vm in new[] { "noise", "serial", "tcp" })
        {
            await StatusAsync(scene, vm, status => status.Problem.Contains("sends too fast"));
        }

        await StatusAsync(scene, "hung", status => status.Problem.Contains("does not answer"));
        Assert.False(scene.IsRelieved);

        scene.StartLoad();
        await Wait.UntilAsync(() => scene.IsRelieved);

        Assert.True(scene.FitsThePool);
        await StatusAsync(scene, "busy", status => status.Problem == "");
        var allowed = (2 + flooding.Elapsed.TotalSeconds) * AgentAllowance.KiBPerSecond * 1024;
        Assert.InRange(flood.NoiseBytes, 1, allowed + (flood.NoisePorts * SocketBufferBytes));

        // Once the flood is over, nothing of it stays open.
        await flood.DisposeAsync();
        await Wait.UntilAsync(() => Descriptors() < descriptorsBefore + (TcpGate.MaxHandshakes / 2));
    }

    private static Process Serve(FloodScene scene)
    {
        var dotnet = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        var program = Path.Combine(AppContext.BaseDirectory, "vmbal.dll");
        return Process.Start(new ProcessStartInfo(dotnet, [program, "serve", "--config", scene.Configuration])
        {
            RedirectStandardError = true,
            Environment = { ["DOTNET_GCHeapHardLimit"] = HeapLimit },
        })!;
    }

    private static async Task StatusAsync(FloodScene scene, string name, Func<VmStatus, bool> condition)
    {
        using var channel = ServiceAddress.Parse(scene.ApiSocket).OpenChannel();
        var client = new Control.ControlClient(channel);
        await Wait.ForAsync(
            () => client.GetStatusAsync(new(), cancellationToken: Wait.Cancellation).ResponseAsync,
            status => condition(status.Vms.Single(vm => vm.Name == name)));
    }
}
