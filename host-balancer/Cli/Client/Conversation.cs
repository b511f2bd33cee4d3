using System.CommandLine;
using Balancer.Host.Api.Replies;
using Balancer.UserText;
using Balancer.V1;
using Google.Protobuf;
using Grpc.Core;
using Spectre.Console;

namespace Balancer.Host.Cli.Client;

/// <summary>One command's calls to a service, and its output.</summary>
/// <param name="Streaming">The options of a call with no deadline.</param>
internal sealed record Conversation(
    Control.ControlClient Client, ParseResult Parsed, bool WantsJson, CallOptions Streaming)
{
    private static readonly TimeSpan CallDeadline = TimeSpan.FromSeconds(10);

    /// <summary>The options of a call that begins now.</summary>
    public CallOptions Unary => Streaming.WithDeadline(TimeProvider.System.GetUtcNow().UtcDateTime + CallDeadline);

    /// <summary>Where the service is.</summary>
    public required ServiceAddress Address { get; init; }

    public bool IsRemote => Address.Url is not null;

    public CancellationToken Cancellation => Streaming.CancellationToken;

    public TextWriter Output => Parsed.InvocationConfiguration.Output;

    public void Print<TReply>(TReply reply, Action<IAnsiConsole, TReply> show)
        where TReply : IMessage
    {
        if (WantsJson)
        {
            Output.WriteLine(ReplyJson.Indented(reply));
        }
        else
        {
            Screen.Show(Output, console => show(console, reply));
        }
    }

    /// <summary>Writes to standard error, where it does not mix with the result.</summary>
    public void Note(string text) => Parsed.InvocationConfiguration.Error.WriteLine(PlainText.Of(text));
}
