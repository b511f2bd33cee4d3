using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using Polly;
using Polly.Timeout;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>The REST calls for this node's QEMU guests. Any number may be in flight.</summary>
internal sealed class ProxmoxApi : IDisposable
{
    public const int MaxReplyBytes = 4 << 20;

    /// <summary>Longer than Proxmox waits for a QEMU that is asked for its status.</summary>
    public static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(10);

    private readonly ProxmoxSettings _settings;
    private readonly HttpClient _http;
    private readonly ResiliencePipeline _timeout;
    private volatile string _token = "";

    public ProxmoxApi(ProxmoxSettings settings, TimeProvider time)
    {
        _settings = settings;
        _timeout = new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(CallTimeout).Build();
        var handler = new SocketsHttpHandler
        {
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            SslOptions = { RemoteCertificateValidationCallback = (_, certificate, _, _) => IsThisNode(certificate) },
        };
        _http = new HttpClient(handler) { MaxResponseContentBufferSize = MaxReplyBytes };
    }

    public void UseToken(string token) => _token = token;

    /// <param name="path">What follows /nodes/NODE/qemu.</param>
    public Task<T> GetAsync<T>(string path, Func<JsonElement, T> read, CancellationToken cancellation) =>
        CallAsync(HttpMethod.Get, $"/qemu{path}", content: null, read, cancellation);

    /// <summary>The share of the host's memory that pvestatd aims to have in use. Null if it is not set.</summary>
    public Task<double?> GetBallooningTargetAsync(CancellationToken cancellation) => CallAsync(
        HttpMethod.Get, "/config", content: null, node => node.Number("ballooning-target") / 100.0, cancellation);

    /// <summary>Runs a command of QEMU's human monitor, and gives what it prints. Errors are printed too.</summary>
    public Task<string> MonitorAsync(string vm, string command, CancellationToken cancellation) => CallAsync(
        HttpMethod.Post,
        $"/qemu/{vm}/monitor",
        new FormUrlEncodedContent([new("command", command)]),
        output => output.ToString().Trim(),
        cancellation);

    public void Dispose() => _http.Dispose();

    private static bool IsIn(string file, X509Certificate certificate)
    {
        try
        {
            using var expected = X509Certificate2.CreateFromPem(File.ReadAllText(file));
            return expected.RawDataMemory.Span.SequenceEqual(certificate.GetRawCertData());
        }
        catch (Exception exception)
            when (exception is IOException or UnauthorizedAccessException or CryptographicException)
        {
            return false;
        }
    }

    // The files are read at each handshake, because certificates are renewed.
    private bool IsThisNode(X509Certificate? certificate) =>
        certificate is not null && _settings.Certificates.Any(file => IsIn(file, certificate));

    private async Task<T> CallAsync<T>(
        HttpMethod method, string path, HttpContent? content, Func<JsonElement, T> read, CancellationToken cancellation)
    {
        var address = new Uri(_settings.Url, $"/api2/json/nodes/localhost{path}");
        using var request = new HttpRequestMessage(method, address) { Content = content };
        request.Headers.TryAddWithoutValidation("Authorization", $"PVEAPIToken={_token}");
        try
        {
            using var reply = await _timeout.ExecuteAsync(
                async token => await _http.SendAsync(request, token), cancellation);
            var body = Encoding.UTF8.GetString(await reply.Content.ReadAsByteArrayAsync(cancellation));
            return reply.IsSuccessStatusCode
                ? Replies.Read(body, root => read(root.GetProperty("data")))
                : throw new HypervisorException(Explain(reply));
        }
        catch (Exception exception) when (exception is HttpRequestException or TimeoutRejectedException)
        {
            throw new HypervisorException(Explain(exception), exception);
        }
    }

    private string Explain(HttpResponseMessage reply) => reply.StatusCode == HttpStatusCode.Unauthorized
        ? $"Proxmox does not accept the API token in {_settings.TokenFile}."
        : $"Proxmox answered {(int)reply.StatusCode}: {Replies.Quote(reply.ReasonPhrase ?? "")}.";

    private string Explain(Exception exception) => exception switch
    {
        TimeoutRejectedException => $"Proxmox at {_settings.Url} does not answer.",
        HttpRequestException { HttpRequestError: HttpRequestError.SecureConnectionError } =>
            $"{_settings.Url} does not show the certificate in {string.Join(" or ", _settings.Certificates)}.",
        HttpRequestException { HttpRequestError: HttpRequestError.ConfigurationLimitExceeded } =>
            $"Proxmox's reply is longer than {MaxReplyBytes >> 20} MiB.",
        _ => $"Cannot reach Proxmox at {_settings.Url}: {Replies.Quote(exception.Message)}.",
    };
}
