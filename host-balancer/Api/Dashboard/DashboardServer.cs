using System.Net;
using Balancer.Host.Api.Calls;
using Balancer.Host.Api.Metrics;
using Balancer.Host.Api.Replies;
using Balancer.Host.Loop.History;
using Balancer.V1;
using Grpc.Core;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Balancer.Host.Api.Dashboard;

/// <summary>The read-only page, its data and the metrics, open to whoever can reach loopback.</summary>
internal sealed class DashboardServer(ControlService control, Recorder recorder)
{
    private const uint DecisionsShown = 40;

    private static readonly Dictionary<string, string> MediaTypes = new()
    {
        [".html"] = "text/html; charset=utf-8",
        [".css"] = "text/css; charset=utf-8",
        [".js"] = "text/javascript; charset=utf-8",
        [".svg"] = "image/svg+xml",
    };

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
            var isAbsent = refusal.StatusCode == StatusCode.NotFound;
            response.StatusCode = isAbsent ? StatusCodes.Status404NotFound : StatusCodes.Status503ServiceUnavailable;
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

    private void Map(WebApplication server)
    {
        server.Use(GuardAsync);
        server.MapGet("/", context => SendFileAsync(context, "index.html"));
        foreach (var name in typeof(DashboardServer).Assembly.GetManifestResourceNames())
        {
            server.MapGet($"/{name}", context => SendFileAsync(context, name));
        }

        server.MapGet(MetricsPage.Path, context => MetricsPage.WriteAsync(context, recorder));
        server.MapGet("/data/status", SendStatusAsync);
        server.MapGet("/data/sizes", context => SendJsonAsync(context, ChartData.Sizes(recorder.Sizes.Samples)));
        server.MapGet("/data/vm", SendVmAsync);
        server.MapGet("/data/decisions", SendDecisionsAsync);
    }

    private Task SendStatusAsync(HttpContext context) =>
        SendJsonAsync(context, ReplyJson.OnOneLine(StatusReply.From(recorder)));

    private Task SendVmAsync(HttpContext context)
    {
        var name = context.Request.Query["name"].ToString();
        var vm = ReplyJson.OnOneLine(VmReply.From(recorder.Snapshots.Latest, name));
        var tracking = ChartData.Tracking(recorder.Sizes.Samples, name);
        return SendJsonAsync(context, $$"""{"vm": {{vm}}, "tracking": "{{tracking}}"}""");
    }

    private async Task SendDecisionsAsync(HttpContext context)
    {
        var request = new ListDecisionsRequest { PageSize = DecisionsShown };
        var decisions = await control.ListDecisionsAsync(request, context.RequestAborted);
        await SendJsonAsync(context, ReplyJson.OnOneLine(decisions));
    }
}
