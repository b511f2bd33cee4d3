using System.Net;
using System.Runtime.Versioning;
using System.Security.Cryptography.X509Certificates;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.Lab.Processes;
using Balancer.V1;
using Google.Rpc;
using Grpc.Core;
using Grpc.Net.Client;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

/// <summary>The API on TCP, on loopback ports of the tests' own services.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class AccessTests
{
    private static readonly string[] Changes =
    [
        "UpdateVm", "UpdatePool", "Pause", "Resume", "AddVm", "RemoveVm", "CreateReservation", "HandOverReservation",
        "ReleaseReservation",
    ];

    private readonly IPEndPoint _address = FakeHost.FreeAddress();

    [Fact]
    public async Task EveryCall_WithNoTokenAWrongOneOrTheWrongRole_IsRefused()
    {
        await using var host = await StartAsync(keys: $"api.listen = '{_address}'");
        var trusted = new X509Certificate2Collection();
        trusted.ImportFromPemFile(host.Vms.PathOf("state/api.crt"));
        using var channel = ServiceAddress.Parse($"https://{_address}").OpenChannel(trusted);
        var (reader, full) = (TokenIn(host, "api-read.token"), TokenIn(host, "api.token"));

        foreach (var call in Control.Descriptor.Methods.Select(method => method.Name))
        {
            Assert.Equal("BAD_TOKEN", await RefusalAsync(channel, call, token: null));
            Assert.Equal("BAD_TOKEN", await RefusalAsync(channel, call, full[..^1]));
            Assert.Equal(Changes.Contains(call), await RefusalAsync(channel, call, reader) == "READ_ONLY");
            Assert.DoesNotMatch("BAD_TOKEN|READ_ONLY", await RefusalAsync(channel, call, full));
        }

        var ownerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        Assert.All(
            Directory.GetFiles(host.Vms.PathOf("state"), "api*"),
            file => Assert.Equal(ownerOnly, File.GetUnixFileMode(file)));
        Assert.DoesNotContain(full, host.Service.Errors);
    }

    [Fact]
    public async Task Commands_OverHttps_NeedTheCertificateAndAToken_WhichOutlastARestart()
    {
        await using var host = await StartAsync(keys: $"api.listen = '{_address}'");
        var token = TokenIn(host, "api-read.token");
        await host.RestartAsync();
        var trust = $"--host https://{_address} --ca-file {host.Vms.PathOf("state/api.crt")}";
        var reader = $"{trust} --token-file {host.Vms.PathOf("state/api-read.token")}";

        Assert.Contains("not trusted", await ErrorAsync($"status --host https://{_address}"));
        Assert.Contains("--token-file", await ErrorAsync($"status {trust}"));
        Assert.Contains("may only read", await ErrorAsync($"pause {reader}"));
        Assert.Contains("Pool 1 GiB", await host.SayAsync($"status {reader}"));
        Assert.Equal(token, TokenIn(host, "api-read.token"));

        using var plain = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        await Assert.ThrowsAsync<HttpRequestException>(
            () => plain.GetAsync($"http://{_address}/metrics", Wait.Cancellation));

        async Task<string> ErrorAsync(string commandLine) => (await host.RunAsync(commandLine.Split(' '))).Errors;
    }

    [Theory]
    [InlineData("api.dashboard = '0.0.0.0:7701'", "must be on loopback")]
    [InlineData("api.certificate = 'api.crt'", "both certificate and key")]
    [InlineData("api.certificate = 'vmbal.toml'\napi.key = 'vmbal.toml'", "not a PEM certificate")]
    [InlineData("api.token_file = 'absent'", "Cannot read the token")]
    [InlineData("api.read_token_file = 'vmbal.toml'", "one word of 16")]
    public async Task CheckConfig_BadAccessSettings_ExitsWith2(string keys, string cause)
    {
        await using var vms = new FakeHost();

        var outcome = await Vmbal.RunAsync("check-config", vms.Configure(poolMiB: 1024, keys));

        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(cause, outcome.Errors);
    }

    [Fact]
    public async Task SampleOrchestrator_AsksThreeHosts_AndReservesOnTheCheapest()
    {
        Tools.Require(Tools.InRepository("samples/orchestrator/node_modules/.package-lock.json"));
        var addresses = Enumerable.Range(0, 3).Select(_ => FakeHost.FreeAddress()).ToList();
        await using var full = await ServeAsync(addresses[0], workingSet: 440, poolMiB: 512);
        await using var roomy = await ServeAsync(addresses[1], workingSet: 32, poolMiB: 512);
        await using var tight = await ServeAsync(addresses[2], workingSet: 440, poolMiB: 759);
        ServedHost[] hosts = [full, roomy, tight];
        var targets = addresses.Zip(hosts, (address, host) => $"{address}={host.Vms.PathOf("state")}");

        var output = await ChildProcess.RunAsync(
            Tools.Require("node"),
            [Tools.InRepository("samples/orchestrator/place.mjs"), "new", "256", .. targets],
            "",
            Wait.Cancellation);

        Assert.Contains($"{addresses[0]}: no.", output);
        Assert.Contains($"{addresses[1]}: cost 0.000.", output);
        Assert.Matches($@"{addresses[2]}: cost (?!0\.000)\d", output);
        var reservation = Assert.Single((await roomy.Client.ListReservationsAsync(new())).Reservations);
        Assert.Equal((ReservationState.Granted, "new"), (reservation.State, reservation.Vm));
        Assert.Equal([512, 512], [full.Vms.HeldMiB, tight.Vms.HeldMiB]);
        Assert.InRange(roomy.Vms.HeldMiB, 128, 256);

        static Task<ServedHost> ServeAsync(IPEndPoint address, int workingSet, int poolMiB) =>
            StartAsync(new FakeHost(("vm", workingSet)), poolMiB, $"api.listen = '{address}'");
    }

    private static string TokenIn(ServedHost host, string file) =>
        File.ReadAllText(host.Vms.PathOf($"state/{file}")).Trim();

    /// <summary>Makes any call with an empty request.</summary>
    /// <returns>The reason for which it was refused, or nothing.</returns>
    private static async Task<string> RefusalAsync(GrpcChannel channel, string call, string? token)
    {
        var raw = Marshallers.Create<byte[]>(bytes => bytes, bytes => bytes);
        var method = new Method<byte[], byte[]>(MethodType.ServerStreaming, "balancer.v1.Control", call, raw, raw);
        var options = new CallOptions(token is null ? null : [new("authorization", $"Bearer {token}")]);
        using var replies = channel.CreateCallInvoker().AsyncServerStreamingCall(method, host: null, options, []);
        try
        {
            await replies.ResponseStream.MoveNext(Wait.Cancellation);
            return "";
        }
        catch (RpcException refusal)
        {
            return refusal.GetRpcStatus()!.GetDetail<ErrorInfo>().Reason;
        }
    }
}
