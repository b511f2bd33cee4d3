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
internal sealed class Gatekeeper(ApiCredentials credentials)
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

    public Task GuardAsync(HttpContext context, RequestDelegate next) => RoleOf(context.Request) switch
    {
        Role.Operator => next(context),
        Role.Reader when OpenToReaders.Contains(context.Request.Path.Value ?? "") => next(context),
        Role.Reader => Refuse(context, StatusCode.PermissionDenied, "READ_ONLY", "This token may only read."),
        _ => Refuse(context, StatusCode.Unauthenticated, "BAD_TOKEN", "The token is missing or wrong."),
    };

    private static Task Refuse(HttpContext context, StatusCode code, string reason, string message)
    {
        var response = context.Response;
        if (context.Request.ContentType?.StartsWith("application/grpc", StringComparison.Ordinal) != true)
        {
            var isStranger = code == StatusCode.Unauthenticated;
            response.StatusCode = isStranger ? StatusCodes.Status401Unauthorized : StatusCodes.Status403Forbidden;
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

    private Role RoleOf(HttpRequest request) =>
        AuthenticationHeaderValue.TryParse(request.Headers.Authorization, out var header)
        && header.Scheme.Equals(Scheme, StringComparison.OrdinalIgnoreCase)
            ? credentials.RoleOf(header.Parameter ?? "")
            : Role.Stranger;
}
