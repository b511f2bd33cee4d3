using Balancer.Protocol.Channels;
using Balancer.Protocol.Reports;
using Balancer.V1;
using Google.Protobuf;
using Grpc.Core;
using Microsoft.AspNetCore.Http.Features;

namespace Balancer.Host.Inputs.Agents;

/// <summary>Serves an agent's call: reports come up, and what is in its outbox goes down.</summary>
internal sealed class AgentService : V1.Agent.AgentBase
{
    public override async Task Stream(
        IAsyncStreamReader<StreamRequest> requestStream,
        IServerStreamWriter<StreamResponse> responseStream,
        ServerCallContext context)
    {
        var agent = context.GetHttpContext().Features.GetRequiredFeature<AgentConnection>().Agent;
        if (await ReadAsync(requestStream, agent, context.CancellationToken) is not { } first)
        {
            return;
        }

        Greet(agent, first.Hello);
        await context.WriteResponseHeadersAsync([]);
        await Race.RunAsync(
            token => ReceiveAsync(requestStream, agent, token),
            token => SendAsync(responseStream, agent.Outbox.ReadAllAsync(first.Hello.Capabilities, token), token),
            context.CancellationToken);
    }

    private static void Greet(GuestAgent agent, Hello? hello)
    {
        if (hello is null || hello.ProtocolVersion == 0)
        {
            throw Refuse(agent, "the agent did not begin with a hello that names its protocol version");
        }

        try
        {
            WireText.Check(hello.Capabilities, WireText.MaxNameLength, "capabilities");
            agent.Greet(WireText.Check(hello.AgentVersion, WireText.MaxNameLength, "agent_version"));
        }
        catch (InvalidDataException refusal)
        {
            throw Refuse(agent, $"the agent's hello was refused: {refusal.Message}");
        }
    }

    private static async Task ReceiveAsync(
        IAsyncStreamReader<StreamRequest> requests,
        GuestAgent agent,
        CancellationToken cancellation)
    {
        while (await ReadAsync(requests, agent, cancellation) is { } request)
        {
            try
            {
                // Any other kind of message is from a newer agent, and is skipped.
                if (request.Report is { } report)
                {
                    agent.Accept(ReportReader.Read(report));
                }
            }
            catch (InvalidDataException refusal)
            {
                agent.NoteFault($"the agent's report was refused: {refusal.Message}");
            }
        }
    }

    private static async Task SendAsync(
        IServerStreamWriter<StreamResponse> responses,
        IAsyncEnumerable<StreamResponse> messages,
        CancellationToken cancellation)
    {
        await foreach (var message in messages)
        {
            await responses.WriteAsync(message, cancellation);
        }
    }

    /// <summary>The next message within the limits, or null at the end of the call.</summary>
    private static async ValueTask<StreamRequest?> ReadAsync(
        IAsyncStreamReader<StreamRequest> requests,
        GuestAgent agent,
        CancellationToken cancellation)
    {
        try
        {
            if (!await requests.MoveNext(cancellation))
            {
                return null;
            }
        }
        catch (RpcException error) when (error.StatusCode == StatusCode.ResourceExhausted)
        {
            throw Refuse(agent, $"the agent sent a message above the limit of {AgentProtocol.MaxMessageBytes} bytes");
        }
        catch (Exception error) when (error is RpcException or InvalidProtocolBufferException or InvalidDataException)
        {
            throw Refuse(agent, "the agent sent a message that cannot be decoded");
        }

        if (!agent.Allowance.Messages.TryTake())
        {
            var limit = $"{AgentProtocol.MessagesPerSecond} messages a second";
            agent.NoteExcess(limit);
            throw new RpcException(new Status(StatusCode.ResourceExhausted, $"the limit is {limit}"));
        }

        return requests.Current;
    }

    private static RpcException Refuse(GuestAgent agent, string problem)
    {
        agent.NoteFault(problem);
        return new RpcException(new Status(StatusCode.InvalidArgument, problem));
    }
}
