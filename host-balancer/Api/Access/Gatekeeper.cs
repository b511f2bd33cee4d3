using System.Net.Http.Headers;
using Balancer.Host.Api.Metrics;
using Balancer.Host.Api.Replies;
using Balancer.V1;
using Google.Protobuf;
using Grpc.Core;
using Microsoft.AspNetCore.Http;
using static Google.Protobuf.Reflection.MethodOptions.Types;

namespace Balancer.Host.Api.Access;

/// <summary>Turns away requests on TCP that lack the role, before their bodies are read.</summary>
internal sealed class Gatekeeper(ApiCredentials credentials, Connections connections)
{
    private const string Scheme = "Bearer";

    /// <summary>What is not listed needs the operator's token, so a new call is closed until it is marked.</summary>
    private static readonly HashSet<string> OpenToReaders =
    [
        MetricsPage.Path,
        "/grpc.health.v1.Health/Check",
        "/grpc.health.v1.Health/Watch",
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
        .. Control.Descriptor.Methods
            .Where(method => method.GetOptions()?.IdempotencyLevel == IdempotencyLevel.NoSideEffects)
            .Select(method => $"/{Control.Descriptor.FullName}/{method.Name}"),
    ];

    /// <summary>False on the local socket, where all may do everything.</summary>
    public static bool IsReader(HttpContext context) => context.Items.ContainsKey(Role.Reader);

    public Task GuardAsync(HttpContext context, RequestDelegate next)
    {
        var token = TokenOf(context.Request);
        return credentials.RoleOf(token) switch
        {
            Role.Stranger => Refuse(context, StatusCode.Unauthenticated, "BAD_TOKEN", "The token is missing or wrong."),
            Role.Reader when !OpenToReaders.Contains(context.Request.Path.Value ?? "") =>
                Refuse(context, StatusCode.PermissionDenied, "READ_ONLY", "This token may only read."),
            var role when !connections.Admit(context.Connection.Id, role) => Refuse(
                context,
                StatusCode.ResourceExhausted,
                "TOO_MANY_CONNECTIONS",
                $"Readers have {Connections.MostOfReaders} connections open."),
            var role => ServeAsync(context, next, token, role),
        };
    }

    private static string TokenOf(HttpRequest request) =>
        AuthenticationHeaderValue.TryParse(request.Headers.Authorization, out var header)
        && header.Scheme.Equals(Scheme, StringComparison.OrdinalIgnoreCase)
            ? header.Parameter ?? ""
            : "";

    private static Task Refuse(HttpContext context, StatusCode code, string reason, string message)
    {
        var response = context.Response;
        if (context.Request.ContentType?.StartsWith("application/grpc", StringComparison.Ordinal) != true)
        {
            response.StatusCode = code switch
            {
                StatusCode.Unauthenticated => StatusCodes.Status401Unauthorized,
                StatusCode.PermissionDenied => StatusCodes.Status403Forbidden,
                _ => StatusCodes.Status429TooManyRequests,
            };
            response.Headers.WWWAuthenticate = Scheme;
            return response.WriteAsync($"{message}\n");
        }

        // gRPC calls this a trailers-only response.
        response.ContentType = "application/grpc";
        response.Headers.GrpcStatus = $"{(int)code}";
        response.Headers.GrpcMessage = message;
        response.Headers["grpc-status-details-bin"] = Refusal.StatusOf(code, reason, message).ToByteString().ToBase64();
        return Task.CompletedTask;
    }

    /// <summary>A watch can last for weeks, so it is cut off when its token is revoked.</summary>
    private async Task ServeAsync(HttpContext context, RequestDelegate next, string token, Role role)
    {
        using var revocation = new CancellationTokenSource();
        await using var cutOff = revocation.Token.Register(context.Abort);
        context.Items[role] = true;
        credentials.Reloaded += Review;
        try
        {
            await next(context);
        }
        finally
        {
            credentials.Reloaded -= Review;
        }

        void Review()
        {
            try
            {
                if (credentials.RoleOf(token) != role)
                {
                    revocation.Cancel();
                }
            }
            catch (ObjectDisposedException)
            {
                // The call has ended meanwhile.
            }
        }
    }
}
