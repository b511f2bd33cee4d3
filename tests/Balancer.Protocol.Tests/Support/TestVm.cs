using Balancer.Agent.Link;
using Balancer.Host.Inputs.Agents;
using Balancer.Protocol.Serial;
using Grpc.Core;
using Grpc.Net.Client;

namespace Balancer.Protocol.Tests.Support;

/// <summary>A watched VM named "vm", whose agent comes over one transport.</summary>
internal sealed class TestVm
{
    private const uint Cid = 3;

    private static readonly Marshaller<byte[]> Raw = Marshallers.Create(bytes => bytes, bytes => bytes);

    private readonly TestHost _host;
    private readonly Transport _transport;
    private readonly FakeSerialPort? _port;

    public TestVm(TestHost host, string transport)
    {
        (_host, _transport) = (host, Enum.Parse<Transport>(transport));
        if (_transport == Transport.Serial)
        {
            _port = host.AddVm("vm");
        }
        else
        {
            host.Hub.Watch(
                "vm", _transport == Transport.Tcp ? new() { Credential = Samples.Key(1) } : new() { Cid = Cid });
        }
    }

    public static TheoryData<string> Transports => [.. Enum.GetNames<Transport>()];

    public RunningAgent StartAgent() => _transport == Transport.Tcp
        ? new RunningAgent(_host.OverTcp(Samples.Key(1)))
        : new RunningAgent(_port ?? _host.Vsock.GuestWith(Cid));

    /// <summary>Plays an agent that the test scripts itself, over a real connection.</summary>
    public Task CallAsync(Func<GrpcChannel, Task> script) => ConverseAsync(async (connection, cancellation) =>
    {
        using var channel = HostCall.OpenChannel(connection);
        await script(channel).WaitAsync(cancellation);
    }).WaitAsync(Wait.Patience);

    /// <summary>Makes one call with these messages, and gives the status that it ends with.</summary>
    public async Task<StatusCode> SendAsync(
        byte[][] messages, string service = "balancer.v1.Agent", string name = "Stream")
    {
        var status = StatusCode.Unknown;
        await CallAsync(async channel =>
        {
            var method = new Method<byte[], byte[]>(MethodType.DuplexStreaming, service, name, Raw, Raw);
            using var call = channel.CreateCallInvoker().AsyncDuplexStreamingCall(method, null, default);
            await Record.ExceptionAsync(async () =>
            {
                foreach (var message in messages)
                {
                    await call.RequestStream.WriteAsync(message, Wait.Token);
                }

                await call.RequestStream.CompleteAsync();
            });
            var error = await Record.ExceptionAsync(() => call.ResponseStream.MoveNext(Wait.Token));
            status = error is RpcException failure ? failure.StatusCode : call.GetStatus().StatusCode;
        });
        return status;
    }

    private async Task ConverseAsync(Func<Stream, CancellationToken, Task> converse)
    {
        if (_port is not null)
        {
            await using var port = await _port.OpenSerialAsync(Wait.Token);
            await SerialClient.RunAsync(port!, converse, TimeProvider.System, Wait.Token);
            return;
        }

        await using var connection = _transport == Transport.Tcp
            ? await _host.OverTcp(Samples.Key(1)).DialAsync(Wait.Token)
            : await _host.Vsock.DialAsync(Cid);
        await converse(connection, Wait.Token);
    }
}
