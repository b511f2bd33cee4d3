using Balancer.Protocol.Channels;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;

namespace Balancer.Host.Inputs.Agents;

/// <summary>The server that guests reach. It shares nothing with the control API, so no route can leak.</summary>
internal static class AgentServer
{
    private const int MaxHeaderBytes = 4096;

    /// <summary>A guest that thrashes can take this long over anything.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static WebApplication Build(AgentListener listener)
    {
        // The empty builder reads no settings and has no log, which a guest could otherwise fill through Kestrel.
        var options = new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory };
        var builder = WebApplication.CreateEmptyBuilder(options);
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => Configure(kestrel, listener));
        builder.Services.RemoveAll<IConnectionListenerFactory>().AddSingleton<IConnectionListenerFactory>(listener);
        builder.Services.RemoveAll<IHostLifetime>().AddSingleton<IHostLifetime, SignalFreeLifetime>();
        builder.Services.AddRoutingCore();
        builder.Services.AddGrpc(grpc => grpc.MaxReceiveMessageSize = AgentProtocol.MaxMessageBytes);

        var server = builder.Build();
        server.Use(AdmitAsync);
        server.MapGrpcService<AgentService>();
        return server;
    }

    private static void Configure(KestrelServerOptions kestrel, AgentListener listener)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.Http2.MaxStreamsPerConnection = 1;
        kestrel.Limits.Http2.InitialStreamWindowSize = 2 * AgentProtocol.MaxMessageBytes;
        kestrel.Limits.Http2.InitialConnectionWindowSize = 2 * AgentProtocol.MaxMessageBytes;
        kestrel.Limits.MaxRequestHeadersTotalSize = MaxHeaderBytes;
        kestrel.Limits.MaxRequestBodySize = null;
        kestrel.Limits.MinRequestBodyDataRate = null;
        kestrel.Limits.MinResponseDataRate = null;
        kestrel.Limits.KeepAliveTimeout = Patience;
        kestrel.Limits.RequestHeadersTimeout = Patience;
        kestrel.Listen(listener.EndPoint, endpoint =>
        {
            endpoint.Protocols = HttpProtocols.Http2;
            endpoint.Use(next => connection => ServeAsync(connection, next));
        });
    }

    private static async Task ServeAsync(ConnectionContext context, ConnectionDelegate next)
    {
        await next(context);
        if (context is AgentConnection { HasCalled: false } connection)
        {
            connection.Agent.NoteFault("the agent connected but made no gRPC call");
        }
    }

    private static Task AdmitAsync(HttpContext http, RequestDelegate next)
    {
        var connection = http.Features.GetRequiredFeature<AgentConnection>();
        if (!connection.TryBeginCall())
        {
            connection.Agent.NoteFault("the agent made a second call on one connection");
            connection.Abort();
            return Task.CompletedTask;
        }

        // Without this header a compressed message is refused, before it can swell past the size limit.
        http.Request.Headers.Remove("grpc-encoding");
        return next(http);
    }
}
