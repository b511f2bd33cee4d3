using System.Net.Sockets;
using Balancer.UserText;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Api;

/// <param name="Address">Names it in an error.</param>
internal sealed record WebSite(string Address, Action<WebApplicationBuilder> Configure, Action<WebApplication> Map);

/// <summary>Runs a server for each address, so that a crowd at one takes no connection from another.</summary>
internal sealed class WebServers(ILoggerFactory loggers) : IAsyncDisposable
{
    private const int MaxConnections = 256;

    /// <summary>More than the watches that a client may open, so that its other calls never wait for them.</summary>
    private const int MaxCallsOnAConnection = 512;

    /// <summary>A silent client is pinged after this long, and dropped if it is silent for as long again.</summary>
    private static readonly TimeSpan PingPatience = TimeSpan.FromSeconds(15);

    /// <summary>Calls end well within this, on a busy host too.</summary>
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(3);

    private readonly List<WebApplication> _servers = [];

    public async Task StartAsync(WebSite site, CancellationToken cancellation)
    {
        // The empty builder reads no environment variable and no file, so none can add a listener.
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxConcurrentConnections = MaxConnections;
            kestrel.Limits.Http2.MaxStreamsPerConnection = MaxCallsOnAConnection;
            kestrel.Limits.Http2.KeepAlivePingDelay = kestrel.Limits.Http2.KeepAlivePingTimeout = PingPatience;
        });
        builder.Services.AddSingleton(loggers).AddSingleton<IHostLifetime, SignalFreeLifetime>().AddRoutingCore();
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = DrainTime);
        site.Configure(builder);

        var server = builder.Build();
        _servers.Add(server);
        site.Map(server);
        try
        {
            await server.StartAsync(cancellation);
        }
        catch (Exception exception) when (exception is IOException or SocketException)
        {
            throw new CommandException($"Cannot listen on {site.Address}: {exception.GetBaseException().Message}.");
        }
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(_servers.Select(async server =>
    {
        await server.StopAsync();
        await server.DisposeAsync();
    }));
}
