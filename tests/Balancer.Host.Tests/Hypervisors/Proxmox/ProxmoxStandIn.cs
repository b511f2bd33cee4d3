using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors.Proxmox;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

/// <summary>The part of a node's API that vmbal uses, as qemu-server 9.2 and pve-manager 9.2 implement it.</summary>
/// <remarks>
/// The routes follow PVE/API2/Qemu.pm (vmlist, vm_status, vm_config, monitor), PVE/API2/Qemu/Agent.pm (file-read) and
/// PVE/API2/NodeConfig.pm. An error is a status of 500 with its text as the reason phrase.
/// </remarks>
internal sealed class ProxmoxStandIn : IAsyncDisposable
{
    public const string Token = "root@pam!test=1b2f7c1e-0000-4000-8000-000000000000";

    private const string Root = "/api2/json/nodes/localhost";

    private readonly Scratch _scratch = new();
    private readonly WebApplication _server;

    public ProxmoxStandIn()
    {
        var certificate = NewCertificate();
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseKestrelHttpsConfiguration().ConfigureKestrel(
            kestrel => kestrel.Listen(IPAddress.Loopback, 0, listener => listener.UseHttps(certificate)));
        _server = builder.Build();
        _server.Run(AnswerAsync);
        _server.StartAsync().GetAwaiter().GetResult();
        Settings = new ProxmoxSettings
        {
            Url = new Uri(_server.Urls.Single()),
            TokenFile = _scratch.Write("token", $"{Token}\n"),
            Certificates = [_scratch.Write("pve-ssl.pem", certificate.ExportCertificatePem())],
            Prefix = _scratch.PathOf("usr"),
        };
    }

    public ProxmoxSettings Settings { get; }

    public ConcurrentDictionary<int, StandInVm> Vms { get; } = [];

    /// <summary>The node's option ballooning-target.</summary>
    public int? BallooningTarget { get; set; }

    /// <summary>The method and path of each request that came with the right token.</summary>
    public ConcurrentQueue<string> Requests { get; } = [];

    /// <summary>Changes the body of every reply. Null stands for no answer.</summary>
    public Func<string, string?> Distort { get; set; } = body => body;

    /// <summary>If set, it gives the data of each reply, by the call: list, config, status or monitor.</summary>
    public Func<string, string>? Answer { get; set; }

    public static X509Certificate2 NewCertificate()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        return new CertificateRequest("CN=node", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UnixEpoch, DateTimeOffset.UnixEpoch.AddYears(100));
    }

    public async ValueTask DisposeAsync()
    {
        await _server.DisposeAsync();
        _scratch.Dispose();
    }

    private async Task AnswerAsync(HttpContext context)
    {
        var request = context.Request;
        if (request.Headers.Authorization != $"PVEAPIToken={Token}")
        {
            context.Response.StatusCode = StatusCodes.Status401Unauthorized;
            return;
        }

        var path = request.Path.Value![Root.Length..].Replace("/qemu", "");
        var parts = path.Split('/', StringSplitOptions.RemoveEmptyEntries);
        if (Answer is { } answer)
        {
            var text = $$"""{"data": {{answer(parts is [_, var call, ..] ? call : "list")}} }""";
            await context.Response.Body.WriteAsync(Encoding.UTF8.GetBytes(text));
            return;
        }

        var vm = parts is [var id, ..] && int.TryParse(id, out var number) ? Vms.GetValueOrDefault(number) : null;
        JsonNode? data = (request.Method, parts, vm) switch
        {
            ("GET", ["config"], _) => new JsonObject { ["ballooning-target"] = BallooningTarget },
            ("GET", [], _) when request.Query["full"] == "1" =>
                new JsonArray([.. Vms.Select(entry => entry.Value.Status(entry.Key))]),
            ("GET", [_, "agent", "file-read"], not null) => vm.ReadFile(request.Query["file"]!),
            ("GET", [], _) => new JsonArray([.. Vms.Select(entry => entry.Value.Summary(entry.Key))]),
            ("GET", [_, "status", "current"], not null) => vm.Status(),
            ("GET", [_, "config"], not null) when request.Query["current"] == "1" => vm.Config(),
            ("POST", [_, "monitor"], not null) => vm.Monitor((await request.ReadFormAsync())["command"]!),
            _ => null,
        };
        if (data is null)
        {
            context.Response.StatusCode = StatusCodes.Status500InternalServerError;
            context.Features.Get<IHttpResponseFeature>()!.ReasonPhrase =
                vm is null ? "Configuration file does not exist" : "Agent error: No such file or directory";
        }

        var body = Distort(new JsonObject { ["data"] = data }.ToJsonString());
        Requests.Enqueue($"{request.Method} {path}");
        await (body is null ? Task.Delay(Timeout.Infinite, context.RequestAborted) : context.Response.WriteAsync(body));
    }
}
