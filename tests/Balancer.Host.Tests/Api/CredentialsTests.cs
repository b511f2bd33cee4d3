using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Balancer.Host.Api.Calls;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.Lab.Processes;
using Balancer.V1;
using Grpc.Core;
using Grpc.Net.Client;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

/// <summary>Replacing secrets, crowds of readers and stops, on loopback ports of the tests' own services.</summary>
public sealed class CredentialsTests
{
    private readonly IPEndPoint _address = FakeHost.FreeAddress();

    private string Keys => $"api.listen = '{_address}'";

    [Fact]
    public async Task HangUp_PutsNewTokensAndANewCertificateInForce_AndEndsTheOldTokensWatch()
    {
        await using var host = await StartAsync(keys: Keys);
        using var channel = Open(host);
        var (client, revoked) = (new Control.ControlClient(channel), Bearing(host, "api.token"));
        using var watch = client.WatchStatus(new(), revoked);
        await watch.ResponseStream.MoveNext();

        File.WriteAllText(host.Vms.PathOf("state/api.token"), new string('7', 32));
        File.WriteAllText(host.Vms.PathOf("state/api.crt"), "half written");
        host.Service.Signal("HUP");

        await host.StatusAsync(status => status.Warnings.Any(text => text.Contains("old certificate stays")));
        await Assert.ThrowsAsync<RpcException>(async () => await watch.ResponseStream.ReadAllAsync().CountAsync());
        var refusal = await Assert.ThrowsAsync<RpcException>(() => client.PauseAsync(new(), revoked).ResponseAsync);
        Assert.Equal(StatusCode.Unauthenticated, refusal.StatusCode);
        await client.ResumeAsync(new(), Bearing(host, "api.token"));

        File.Delete(host.Vms.PathOf("state/api.crt"));
        host.Service.Signal("HUP");
        await host.StatusAsync(status => status.Warnings.Count == 0);
        using var renewed = Open(host);
        await new Control.ControlClient(renewed).GetStatusAsync(new(), Bearing(host, "api.token"));
    }

    [Fact]
    public async Task AnExpiredCertificate_IsAFinding()
    {
        var (vms, now) = (new FakeHost(), TimeProvider.System.GetUtcNow());
        using var key = ECDsa.Create();
        using var certificate = new CertificateRequest("CN=old", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(now.AddDays(-9), now.AddDays(-1));
        File.WriteAllText(vms.PathOf("old.crt"), certificate.ExportCertificatePem());
        File.WriteAllText(vms.PathOf("old.key"), key.ExportPkcs8PrivateKeyPem());
        await using var host = await StartAsync(vms, 1024, $"{Keys}\napi.certificate = 'old.crt'\napi.key = 'old.key'");

        Assert.Contains("credentials: The API's certificate expired", (await host.RunAsync("doctor")).Output);
        Assert.Contains("Warning: The API's certificate expired", await host.SayAsync("status"));
        Assert.Contains("expired", (await Vmbal.RunAsync("check-config", vms.PathOf("vmbal.toml"))).Errors);
    }

    [Fact]
    public async Task AReader_WithEveryWatchOnOneChannel_IsStillAnswered_AndHoldsUpNoChange()
    {
        await using var host = await StartAsync(keys: Keys);
        using var channel = Open(host);
        var (client, reader) = (new Control.ControlClient(channel), Bearing(host, "api-read.token"));
        var watches = Enumerable.Range(0, Watches.MaxOpen).Select(_ => client.WatchStatus(new(), reader)).ToList();
        await Task.WhenAll(watches.Select(watch => watch.ResponseStream.MoveNext()));

        using var oneMore = client.WatchStatus(new(), reader);
        using var local = host.Client.WatchStatus(new());

        var refusal = await Assert.ThrowsAsync<RpcException>(() => oneMore.ResponseStream.MoveNext());
        Assert.Equal(StatusCode.ResourceExhausted, refusal.StatusCode);
        Assert.Equal(2, (await client.GetStatusAsync(new(), reader)).Vms.Count);
        Assert.True(await local.ResponseStream.MoveNext());
        Assert.Contains("granted", await host.SayAsync("reserve 200M"));
    }

    [Fact]
    public async Task IdleConnections_HoweverMany_LeaveRoomForTheOperator()
    {
        await using var host = await StartAsync(keys: Keys);
        var idle = Enumerable.Range(0, 300).Select(_ => new TcpClient()).ToList();
        foreach (var connection in idle)
        {
            await connection.ConnectAsync(_address);
            await Task.Yield();
        }

        // One that arrives amid a crowd which is still being taken in may be closed with it.
        await Wait.UntilAsync(() => idle.Count(connection => !connection.Client.Poll(0, SelectMode.SelectRead)) <= 64);
        using var channel = Open(host);
        await new Control.ControlClient(channel).PauseAsync(new(), Bearing(host, "api.token"));

        Assert.True((await host.Client.GetStatusAsync(new())).Paused);
        idle.ForEach(connection => connection.Dispose());
    }

    [Fact]
    public async Task AStop_EndsAWatchWithUnavailable_AndTheSampleResumes()
    {
        Tools.Require(Tools.InRepository("samples/orchestrator/node_modules/.package-lock.json"));
        await using var host = await StartAsync(new FakeHost(("vm", 32)), 512, Keys);
        host.Vms.Qemus["vm"].ShrinkPerSecond = Core.Sizes.ByteSize.FromMiB(8);
        using var watch = host.Client.WatchStatus(new());
        var target = $"{_address}={host.Vms.PathOf("state")}";
        var placing = ChildProcess.RunAsync(
            Tools.Require("node"),
            [Tools.InRepository("samples/orchestrator/place.mjs"), "new", "256", target],
            "",
            Wait.Cancellation);
        await host.StatusAsync(status => status.Vms[0].ActualBytes < MiB(512));

        await host.Service.SignalAsync("TERM");

        var end = await Assert.ThrowsAsync<RpcException>(
            async () => await watch.ResponseStream.ReadAllAsync().CountAsync());
        Assert.Equal((StatusCode.Unavailable, "The service is stopping."), (end.StatusCode, end.Status.Detail));
        host.Vms.Qemus["vm"].ShrinkPerSecond = null;
        await host.RestartAsync();
        Assert.Contains("256 MiB is free and held", await placing);
    }

    private static Metadata Bearing(ServedHost host, string file) =>
        [new("authorization", $"Bearer {File.ReadAllText(host.Vms.PathOf($"state/{file}")).Trim()}")];

    private GrpcChannel Open(ServedHost host)
    {
        var trusted = new X509Certificate2Collection();
        trusted.ImportFromPemFile(host.Vms.PathOf("state/api.crt"));
        return ServiceAddress.Parse($"https://{_address}").OpenChannel(trusted);
    }
}
