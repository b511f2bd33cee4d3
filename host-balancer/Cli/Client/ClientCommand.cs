using System.CommandLine;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Balancer.Host.Api.Access;
using Balancer.Host.Configuration;
using Balancer.UserText;
using Balancer.V1;
using Google.Protobuf;
using Grpc.Core;
using Spectre.Console;

namespace Balancer.Host.Cli.Client;

/// <summary>What every client command shares: finding the service, credentials, --json and errors.</summary>
internal static class ClientCommand
{
    /// <summary>Without it, a path with a colon would look like an address. A pipe's name has its own.</summary>
    private static readonly string SchemeOfSocket = OperatingSystem.IsWindows() ? "" : "unix:";

    private static readonly Option<string> Host = new("--host")
    {
        Description = "The service, as unix:PATH, pipe:NAME or https://HOST:PORT. Also VMBAL_HOST. "
            + "By default the configuration's api.socket.",
        HelpName = "ADDRESS",
    };

    private static readonly Option<string> TokenFile = new("--token-file")
    {
        Description = "For https: the file that holds the token. VMBAL_TOKEN may hold it instead.",
        HelpName = "FILE",
    };

    private static readonly Option<string> CaFile = new("--ca-file")
    {
        Description = "For https: the PEM certificates to trust, in place of the system's. Also VMBAL_CA_FILE.",
        HelpName = "FILE",
    };

    public static Option<bool> Json { get; } = new("--json") { Description = "Print the result as JSON." };

    public static Option[] Options => [Json, Host, ConfigLocation.Option, TokenFile, CaFile];

    /// <summary>Makes a command of one call.</summary>
    /// <param name="show">Shows the reply to a person.</param>
    /// <param name="exitCode">Judges the reply. Without it, any reply is success.</param>
    public static Command Calling<TReply>(
        this Command command,
        Func<Control.ControlClient, ParseResult, CallOptions, AsyncUnaryCall<TReply>> call,
        Action<IAnsiConsole, TReply> show,
        Func<TReply, int>? exitCode = null)
        where TReply : IMessage => command.Talking(async talk =>
        {
            var reply = await call(talk.Client, talk.Parsed, talk.Unary);
            talk.Print(reply, show);
            return exitCode?.Invoke(reply) ?? ExitCode.Done;
        });

    /// <param name="converse">Makes any calls, and gives the exit status.</param>
    public static Command Talking(this Command command, Func<Conversation, Task<int>> converse)
    {
        Array.ForEach(Options, command.Add);
        command.SetAction((parsed, cancellation) => TalkAsync(parsed, converse, cancellation));
        return command;
    }

    public static async Task<T> TalkAsync<T>(
        ParseResult parsed, Func<Conversation, Task<T>> converse, CancellationToken cancellation)
    {
        var address = ServiceAddress.Parse(HostOf(parsed));
        var isRemote = address.Url is not null;
        using var channel = address.OpenChannel(isRemote ? Trusted(parsed) : null);
        Metadata? headers = isRemote && Token(parsed) is { } token ? [new("authorization", $"Bearer {token}")] : null;
        var options = new CallOptions(headers, cancellationToken: cancellation);
        try
        {
            return await converse(new(new(channel), parsed, parsed.GetValue(Json), options) { Address = address });
        }
        catch (RpcException failure)
        {
            cancellation.ThrowIfCancellationRequested();
            var exitCode = failure.StatusCode == StatusCode.InvalidArgument ? ExitCode.BadUsage : ExitCode.Failed;
            throw new CommandException(address.Explain(failure), exitCode);
        }
    }

    private static string HostOf(ParseResult parsed)
    {
        if (parsed.GetValue(Host) is { } host)
        {
            return host;
        }

        if (parsed.GetValue(ConfigLocation.Option) is { } file)
        {
            return $"{SchemeOfSocket}{ConfigFile.LoadApiSocket(file)}";
        }

        return Variable("VMBAL_HOST") ?? $"{SchemeOfSocket}{FoundSocket(parsed)}";
    }

    /// <summary>A user who may use the socket need not be able to read the file.</summary>
    private static string FoundSocket(ParseResult parsed)
    {
        try
        {
            return ConfigFile.LoadApiSocket(ConfigLocation.Find(parsed));
        }
        catch (CommandException)
        {
            return HostConfig.DefaultApiSocket;
        }
    }

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private static string? Token(ParseResult parsed) => (parsed.GetValue(TokenFile), Variable("VMBAL_TOKEN")) switch
    {
        ({ } path, _) => Tokens.Load(path),
        (_, { } text) => Tokens.Parse(text, "VMBAL_TOKEN"),
        _ => null,
    };

    private static X509Certificate2Collection? Trusted(ParseResult parsed)
    {
        if ((parsed.GetValue(CaFile) ?? Variable("VMBAL_CA_FILE")) is not { } path)
        {
            return null;
        }

        try
        {
            var certificates = new X509Certificate2Collection();
            certificates.ImportFromPem(TextFile.Read(path, "certificate"));
            return certificates.Count > 0 ? certificates : throw new CryptographicException();
        }
        catch (CryptographicException)
        {
            throw new CommandException($"{path} does not hold PEM certificates.", ExitCode.BadUsage);
        }
    }
}
