using Balancer.Core.Sizes;
using Balancer.Host.Api;
using Balancer.Host.Api.Calls;
using Balancer.Host.Cli.Client;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Loop.History;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.UserText;
using Balancer.V1;
using Grpc.Core;
using Grpc.Health.V1;
using Grpc.Net.Client;
using Grpc.Reflection.V1;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using static Grpc.Health.V1.HealthCheckResponse.Types;

namespace Balancer.Host.Tests.Api;

public sealed class ApiServerTests : IDisposable
{
    private readonly Scratch _scratch = new();
    private readonly FakeTimeProvider _time = new();

    private string SocketPath => _scratch.PathOf("api.sock");

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("")]
    [InlineData("balancer.v1.Control")]
    public Task AClientHangs_IfTheLoopStops_HealthTurnsBad(string service) => WithServerAsync(async channel =>
    {
        var health = new Health.HealthClient(channel);
        var request = new HealthCheckRequest { Service = service };
        Assert.Equal(ServingStatus.Serving, (await health.CheckAsync(request)).Status);

        _time.Advance(Snapshots.StallLimit * 2);

        Assert.Equal(ServingStatus.NotServing, (await health.CheckAsync(request)).Status);
        var status = await new Control.ControlClient(channel).GetStatusAsync(new());
        Assert.Contains("loop has stopped", Assert.Single(status.Warnings));
    });

    [Fact]
    public Task Reflection_ListServices_NamesControlAndHealth() => WithServerAsync(async channel =>
    {
        using var call = new ServerReflection.ServerReflectionClient(channel).ServerReflectionInfo();
        await call.RequestStream.WriteAsync(new() { ListServices = "" });
        await call.ResponseStream.MoveNext();

        var services = call.ResponseStream.Current.ListServicesResponse.Service.Select(service => service.Name);
        Assert.Equal(["balancer.v1.Control", "grpc.health.v1.Health"], services);
    });

    [Fact]
    public async Task Claim_WhereAFileIs_RefusesAndKeepsTheFile()
    {
        File.WriteAllText(SocketPath, "precious");

        Assert.Contains("not a socket", await RefusalAsync());
        Assert.Equal("precious", File.ReadAllText(SocketPath));
    }

    [Fact]
    public async Task Claim_WhereAnotherProgramListens_RefusesAndKeepsItsSocket()
    {
        await using var other = new FakeQemu(SocketPath, ByteSize.FromGiB(1));

        Assert.Contains("another program", await RefusalAsync());
        Assert.True(File.Exists(SocketPath));
    }

    private async Task<string> RefusalAsync() =>
        (await Assert.ThrowsAsync<CommandException>(() => ApiSocket.ClaimAsync(SocketPath, Wait.Cancellation))).Message;

    /// <summary>Serves a loop that has run its first round and runs no other.</summary>
    private async Task WithServerAsync(Func<GrpcChannel, Task> test)
    {
        var loggers = NullLoggerFactory.Instance;
        await using var agents = await AgentHub.StartAsync(_time, loggers, Wait.Cancellation);
        await using var roster = new Roster();
        using var state = new StateStore(StateFile.Open(_scratch.PathOf("state")));
        var (config, sizer) = (new LiveConfig(new HostConfig()), new PoolSizer(new HostSensors()));
        var loop = new ControlLoop(config, roster, agents, state, sizer, _time, NullLogger.Instance);
        using var socket = await ApiSocket.ClaimAsync(SocketPath, Wait.Cancellation);
        using var record = Host.Recording.Record.Open(_scratch.PathOf("state"), _time.GetUtcNow());
        var recorder = new Recorder(loop.Snapshots, record, state.Needs, _time);
        var keeper = new ReservationKeeper(state, loop.Snapshots, _time, NullLogger.Instance);
        using var control = new ControlService(config, state, recorder, keeper, _time, NullLogger.Instance);
        await using var servers = new WebServers(loggers);
        await servers.StartAsync(new ApiServer(control, recorder).OnSocket(socket), Wait.Cancellation);
        using var channel = ServiceAddress.Parse(SocketPath).OpenChannel();
        await test(channel);
    }
}
