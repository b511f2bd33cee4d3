using System.IO.Pipes;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using System.Security.Principal;
using Balancer.Client;
using Balancer.Host.Configuration;
using Balancer.UserText;
using Grpc.Core;
using Grpc.Net.Client;

namespace Balancer.Host.Cli.Client;

/// <summary>Where a service is: the path of its socket, or its https address.</summary>
internal sealed record ServiceAddress(string Name, Uri? Url)
{
    /// <summary>A pipe that does not exist is waited for, not refused.</summary>
    private static readonly TimeSpan PipePatience = TimeSpan.FromSeconds(1);

    public static ServiceAddress Parse(string host)
    {
        if (Uri.TryCreate(host, UriKind.Absolute, out var url) && url is { Scheme: "https", PathAndQuery: "/" })
        {
            return new ServiceAddress(host, url);
        }

        try
        {
            return host.Split(':') is [_] or ["unix" or "pipe", ..]
                ? new ServiceAddress(Addresses.Api(host, Environment.CurrentDirectory), Url: null)
                : throw new FormatException($"\"{host}\" is neither unix:PATH nor https://HOST:PORT.");
        }
        catch (FormatException exception)
        {
            throw new CommandException($"--host: {exception.Message}", ExitCode.BadUsage);
        }
    }

    /// <param name="trusted">The certificates to trust in place of the system's, or null.</param>
    public GrpcChannel OpenChannel(X509Certificate2Collection? trusted = null)
    {
        var pipe = Addresses.PipeIn(Name);
        if (Url is null && pipe is null)
        {
            return LocalService.OpenChannel(Name);
        }

        // A proxy named in the environment is seldom meant for a host's API.
        var handler = new SocketsHttpHandler { UseProxy = false };
        handler.ConnectCallback = pipe is null ? null : (_, cancellation) => ConnectAsync(pipe, cancellation);
        if (trusted is not null)
        {
            var policy = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
            };
            policy.CustomTrustStore.AddRange(trusted);
            handler.SslOptions = new SslClientAuthenticationOptions { CertificateChainPolicy = policy };
        }

        return GrpcChannel.ForAddress(
            Url ?? new Uri("http://localhost"),
            new GrpcChannelOptions { HttpHandler = handler, DisposeHttpClient = true, MaxReceiveMessageSize = null });
    }

    public string Explain(RpcException failure) => failure.GetBaseException() switch
    {
        SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            $"Permission to use {Name} is denied. Run as the service's user, or join the socket's group.",
        UnauthorizedAccessException =>
            $"Permission to use {Name} is denied. Run as an administrator, or in Hyper-V Administrators.",
        SocketException { SocketErrorCode: SocketError.AddressNotAvailable or SocketError.ConnectionRefused }
            or TimeoutException =>
            $"No service is listening on {Name}. Start 'vmbal serve', or name its address with --host.",
        AuthenticationException cause =>
            $"The certificate of {Name} is not trusted; name it with --ca-file. {cause.Message}",
        _ when failure.StatusCode == StatusCode.DeadlineExceeded => $"The service on {Name} did not answer in time.",
        _ when failure.StatusCode == StatusCode.Unauthenticated =>
            $"{failure.Status.Detail} Name its file with --token-file.",
        RpcException => failure.Status.Detail,
        var cause => $"What listens on {Name} did not answer as vmbal does: {cause.Message}",
    };

    private static async ValueTask<Stream> ConnectAsync(string pipeName, CancellationToken cancellation)
    {
        // Whatever serves the pipe must not be able to act as this user.
        var pipe = new NamedPipeClientStream(
            ".", pipeName, PipeDirection.InOut, PipeOptions.Asynchronous, TokenImpersonationLevel.Anonymous);
        await pipe.ConnectAsync(PipePatience, cancellation);
        return pipe;
    }
}
