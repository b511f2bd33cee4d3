using System.Globalization;
using System.Net;
using Balancer.Host.Api.Calls;
using Balancer.Host.Api.Metrics;
using Balancer.Host.Api.Replies;
using Balancer.Host.Loop;
using Balancer.Host.Loop.History;
using Balancer.V1;
using Google.Protobuf;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Balancer.Host.Api.Dashboard;

/// <summary>The read-only page, its data and the metrics, open to whoever can reach loopback.</summary>
internal sealed class DashboardServer(ControlService control, Recorder recorder)
{
    private const uint EventsShown = 100;

    private static readonly TimeSpan DefaultPeriod = TimeSpan.FromHours(1);

    private static readonly Dictionary<string, string> MediaTypes = new()
    {
        [".html"] = "text/html; charset=utf-8",
        [".css"] = "text/css; charset=utf-8",
        [".js"] = "text/javascript; charset=utf-8",
        [".svg"] = "image/svg+xml",
    };

    private PoolSnapshot Pool => recorder.Snapshots.Latest;

    public WebSite At(IPEndPoint address) =>
        new($"{address}", builder => builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(address)), Map);

    /// <summary>Another site can point its own name at loopback, and its scripts could then read the page.</summary>
    private static bool IsLoopback(HostString host) =>
        host.Host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host.Host, out var address) && IPAddress.IsLoopback(address));

    private static async Task GuardAsync(HttpContext context, RequestDelegate next)
    {
        var response = context.Response;
        response.Headers.ContentSecurityPolicy = "default-src 'self'; frame-ancestors 'none'; base-uri 'none'";
        response.Headers.XContentTypeOptions = "nosniff";
        response.Headers.CacheControl = "no-store";
        response.ContentType = "text/plain; charset=utf-8";
        if (!IsLoopback(context.Request.Host))
        {
            response.StatusCode = StatusCodes.Status403Forbidden;
            await response.WriteAsync("Open this page as localhost or by its loopback address.\n");
            return;
        }

        try
        {
            await next(context);
        }
        catch (RpcException refusal)
        {
            response.StatusCode = refusal.StatusCode switch
            {
                StatusCode.NotFound => StatusCodes.Status404NotFound,
                StatusCode.InvalidArgument => StatusCodes.Status400BadRequest,
                _ => StatusCodes.Status503ServiceUnavailable,
            };
            await response.WriteAsync(refusal.Status.Detail);
        }
    }

    private static async Task SendFileAsync(HttpContext context, string name)
    {
        await using var file = typeof(DashboardServer).Assembly.GetManifestResourceStream(name)!;
        context.Response.ContentType = MediaTypes[Path.GetExtension(name)];
        await file.CopyToAsync(context.Response.Body, context.RequestAborted);
    }

    private static Task SendJsonAsync(HttpContext context, string json)
    {
        context.Response.ContentType = "application/json";
        return context.Response.WriteAsync(json, context.RequestAborted);
    }

    private static Task SendAsync(HttpContext context, IMessage reply) =>
        SendJsonAsync(context, ReplyJson.OnOneLine(reply));

    private static string NameIn(HttpContext context) => context.Request.Query["name"].ToString();

    private static Timestamp? TimeIn(HttpContext context, string key) => context.Request.Query[key].ToString() switch
    {
        "" => null,
        var text when long.TryParse(text, CultureInfo.InvariantCulture, out var seconds) => new() { Seconds = seconds },
        _ => throw Refusal.BadField(key, $"{key} must be a number of seconds since 1970."),
    };

    private void Map(WebApplication server)
    {
        server.Use(GuardAsync);
        server.MapGet("/", context => SendFileAsync(context, "index.html"));
        foreach (var name in typeof(DashboardServer).Assembly.GetManifestResourceNames())
        {
            server.MapGet($"/{name}", context => SendFileAsync(context, name));
        }

        server.MapGet(MetricsPage.Path, context => MetricsPage.WriteAsync(context, control.Status(), recorder));
        server.MapGet("/data/status", context => SendAsync(context, control.Status()));
        server.MapGet("/data/reservations", context => SendAsync(context, control.Reservations.List(new())));
        server.MapGet("/data/vm", context => SendAsync(context, VmReply.From(Pool, NameIn(context))));
        server.MapGet("/data/sizes", SendSizesAsync);
        server.MapGet("/data/past", SendPastAsync);
        server.MapGet("/data/decisions", SendDecisionsAsync);
    }

    private async Task SendSizesAsync(HttpContext context)
    {
        var period = control.Past.PeriodOf(TimeIn(context, "since"), TimeIn(context, "until"), DefaultPeriod);
        var sizes = await control.Past.QueryAsync(() => ChartData.Of(recorder.Record, period), context.RequestAborted);
        await SendJsonAsync(context, sizes);
    }

    private async Task SendPastAsync(HttpContext context)
    {
        var request = new ReadRecordRequest
        {
            Vm = NameIn(context),
            Since = TimeIn(context, "since"),
            Until = TimeIn(context, "until"),
        };
        await SendAsync(context, await control.Past.ReadAsync(request, context.RequestAborted));
    }

    private async Task SendDecisionsAsync(HttpContext context)
    {
        var request = new ListDecisionsRequest
        {
            PageSize = EventsShown,
            Since = TimeIn(context, "since"),
            Until = TimeIn(context, "until"),
        };
        await SendAsync(context, await control.Past.ListAsync(request, context.RequestAborted));
    }
}
