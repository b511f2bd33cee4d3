using System.Net;
using System.Net.Security;
using System.Runtime.Versioning;
using Balancer.Host.Api.Access;
using Balancer.Host.Api.Calls;
using Balancer.Host.Api.Metrics;
using Balancer.Host.Configuration;
using Balancer.Host.Loop.History;
using Balancer.V1;
using Grpc.Health.V1;
using Grpc.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Balancer.Host.Api;

/// <summary>The control API, health and reflection: on the guarded socket, and on TCP behind TLS and tokens.</summary>
internal sealed class ApiServer(ControlService control, Recorder recorder)
{
    private const int MaxRequestBytes = 64 * 1024;

    private static readonly TimeSpan HealthWatchInterval = TimeSpan.FromSeconds(1);

    public WebSite OnSocket(ApiSocket socket) => new(
        $"{socket.Socket.LocalEndPoint}",
        builder =>
        {
            builder.WebHost.UseSockets(transport => transport.CreateBoundListenSocket = _ => socket.Socket);
            builder.WebHost.ConfigureKestrel(kestrel =>
                kestrel.Listen(socket.Socket.LocalEndPoint!, listener => listener.Protocols = HttpProtocols.Http2));
            AddServices(builder.Services);
        },
        MapServices);

    public WebSite OnPipe(string address) => new(
        address,
        builder =>
        {
            if (OperatingSystem.IsWindows())
            {
                UsePipe(builder.WebHost, Addresses.PipeIn(address)!);
            }

            AddServices(builder.Services);
        },
        MapServices);

    public WebSite OnTcp(IPEndPoint address, ApiCredentials credentials)
    {
        var connections = new Connections();
        var tls = new TlsHandshakeCallbackOptions
        {
            // Asked for each connection, since a reload replaces it.
            OnConnection = _ => ValueTask.FromResult(
                new SslServerAuthenticationOptions { ServerCertificateContext = credentials.Certificate }),
        };
        return new(
            $"{address}",
            builder =>
            {
                builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(address, listener =>
                {
                    listener.Use(next => connection => connections.FollowAsync(connection, next));
                    listener.UseHttps(tls);
                }));
                AddServices(builder.Services);
            },
            server =>
            {
                server.Use(new Gatekeeper(credentials, connections).GuardAsync);
                server.MapGet(MetricsPage.Path, context => MetricsPage.WriteAsync(context, control.Status(), recorder));
                MapServices(server);
            });
    }

    [SupportedOSPlatform("windows")]
    private static void UsePipe(IWebHostBuilder host, string name) => host
        .UseNamedPipes(pipes => (pipes.CurrentUserOnly, pipes.PipeSecurity) = (false, ApiPipe.AccessList()))
        .ConfigureKestrel(kestrel => kestrel.ListenNamedPipe(name, pipe => pipe.Protocols = HttpProtocols.Http2));

    private static void MapServices(WebApplication server)
    {
        server.MapGrpcService<ControlService>();
        server.MapGrpcHealthChecksService();
        server.MapGrpcService<ReflectionServiceImpl>();
        server.MapGrpcService<ReflectionV1ServiceImpl>();
    }

    private void AddServices(IServiceCollection services)
    {
        services.AddGrpc(grpc => grpc.MaxReceiveMessageSize = MaxRequestBytes);
        services.AddSingleton(control);

        var loop = recorder.Snapshots;
        services.AddGrpcHealthChecks(health => health.Services.Map(Control.Descriptor.FullName, _ => true))
            .AddCheck("control loop", () => new(loop.IsStalled ? HealthStatus.Unhealthy : HealthStatus.Healthy));
        services.Configure<HealthCheckPublisherOptions>(watch => watch.Delay = watch.Period = HealthWatchInterval);

        // Named here because AddGrpcReflection finds services through metadata that a native build trims away.
        services.AddSingleton(new ReflectionServiceImpl(Control.Descriptor, Health.Descriptor));
        services.AddSingleton(new ReflectionV1ServiceImpl(Control.Descriptor, Health.Descriptor));
    }
}
