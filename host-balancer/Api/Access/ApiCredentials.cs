using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Balancer.Host.Configuration;
using Balancer.UserText;

namespace Balancer.Host.Api.Access;

internal enum Role
{
    Stranger,
    Reader,
    Operator,
}

/// <summary>What the API on TCP shows of itself, and whom it knows. A reload reads its files again.</summary>
internal sealed class ApiCredentials
{
    /// <summary>A certificate that has less time left is warned of.</summary>
    private static readonly TimeSpan Notice = TimeSpan.FromDays(14);

    private readonly ApiSettings _settings;
    private readonly string _stateDirectory;
    private readonly TimeProvider _time;
    private volatile SslStreamCertificateContext _certificate;
    private volatile Digests _tokens;
    private volatile string[] _reloadProblems = [];

    private ApiCredentials(ApiSettings settings, string stateDirectory, TimeProvider time)
    {
        (_settings, _stateDirectory, _time) = (settings, stateDirectory, time);
        (_certificate, _tokens) = (ReadCertificate(), ReadTokens());
    }

    /// <summary>Raised once the tokens of a reload are in force.</summary>
    public event Action? Reloaded;

    public SslStreamCertificateContext Certificate => _certificate;

    public DateTimeOffset Expiry => _certificate.TargetCertificate.NotAfter;

    /// <summary>Where the files are, for the log.</summary>
    public string Description =>
        $"Certificate: {CertificateFiles.Certificate}. Token: {TokenFile}. Read-only token: {ReadTokenFile}.";

    public IEnumerable<string> Warnings =>
        ProblemOf(_certificate.TargetCertificate, _time.GetUtcNow()) is { } problem
            ? _reloadProblems.Append(problem)
            : _reloadProblems;

    private (string Certificate, string Key) CertificateFiles => _settings is { Certificate: not null, Key: not null }
        ? (_settings.Certificate, _settings.Key)
        : SecretFiles.Certificate(Path.Combine(_stateDirectory, "api"), _settings.Listen!.Address, _time.GetUtcNow());

    private string TokenFile => _settings.TokenFile ?? SecretFiles.Token(Path.Combine(_stateDirectory, "api.token"));

    private string ReadTokenFile =>
        _settings.ReadTokenFile ?? SecretFiles.Token(Path.Combine(_stateDirectory, "api-read.token"));

    /// <returns>Null if the API is not on TCP.</returns>
    public static ApiCredentials? Load(ApiSettings settings, string stateDirectory, TimeProvider time) =>
        settings.Listen is null ? null : new ApiCredentials(settings, stateDirectory, time);

    /// <summary>Reads the files that the settings name, and makes none.</summary>
    /// <returns>What is wrong with the certificate's dates, or null if nothing is.</returns>
    public static string? Check(ApiSettings settings, DateTimeOffset now)
    {
        var problem = settings is { Certificate: { } certificate, Key: { } key }
            ? ProblemOf(LoadCertificate(certificate, key).TargetCertificate, now)
            : null;
        foreach (var path in new[] { settings.TokenFile, settings.ReadTokenFile }.OfType<string>())
        {
            Tokens.Load(path);
        }

        return problem;
    }

    /// <summary>Each part on its own, so that a bad certificate cannot keep a revoked token in force.</summary>
    public void Reload()
    {
        string?[] problems =
        [
            Try("tokens stay", () => _tokens = ReadTokens()),
            Try("certificate stays", () => _certificate = ReadCertificate()),
        ];
        _reloadProblems = [.. problems.OfType<string>()];
        Reloaded?.Invoke();

        static string? Try(string whatStays, Action read)
        {
            try
            {
                read();
                return null;
            }
            catch (Exception fault) when (fault is CommandException or IOException or UnauthorizedAccessException)
            {
                return $"The API's old {whatStays} in force. {fault.Message}";
            }
        }
    }

    /// <summary>Digests are compared, so that the time taken tells neither a token's length nor its start.</summary>
    public Role RoleOf(string token) => (Digest(token), _tokens) switch
    {
        var (digest, known) when CryptographicOperations.FixedTimeEquals(digest, known.Operator) => Role.Operator,
        var (digest, known) when CryptographicOperations.FixedTimeEquals(digest, known.Reader) => Role.Reader,
        _ => Role.Stranger,
    };

    private static byte[] Digest(string token) => SHA256.HashData(Encoding.UTF8.GetBytes(token));

    private static string? ProblemOf(X509Certificate2 certificate, DateTimeOffset now)
    {
        var (start, end) = (certificate.NotBefore.ToUniversalTime(), certificate.NotAfter.ToUniversalTime());
        return now.UtcDateTime switch
        {
            var time when time < start => $"The API's certificate is not valid before {start:u}.",
            var time when time > end => $"The API's certificate expired at {end:u}, so clients refuse it.",
            var time when time > end - Notice => $"The API's certificate expires at {end:u}.",
            _ => null,
        };
    }

    private static SslStreamCertificateContext LoadCertificate(string path, string keyPath)
    {
        var text = TextFile.Read(path, "certificate");
        try
        {
            var chain = new X509Certificate2Collection();
            chain.ImportFromPem(text);
            var certificate = X509Certificate2.CreateFromPem(text, TextFile.Read(keyPath, "key"));

            // Windows' TLS cannot use a key that is in memory alone.
            var usable = OperatingSystem.IsWindows()
                ? X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), null)
                : certificate;
            return SslStreamCertificateContext.Create(usable, chain, offline: true);
        }
        catch (Exception exception) when (exception is CryptographicException or ArgumentException)
        {
            throw new CommandException(
                $"{path} and {keyPath} are not a PEM certificate and its key: {exception.Message}", ExitCode.BadUsage);
        }
    }

    private SslStreamCertificateContext ReadCertificate()
    {
        var (certificate, key) = CertificateFiles;
        return LoadCertificate(certificate, key);
    }

    private Digests ReadTokens()
    {
        var tokens = new Digests(Digest(Tokens.Load(TokenFile)), Digest(Tokens.Load(ReadTokenFile)));
        return tokens.Operator.SequenceEqual(tokens.Reader)
            ? throw new CommandException("token_file and read_token_file hold the same token.", ExitCode.BadUsage)
            : tokens;
    }

    private sealed record Digests(byte[] Operator, byte[] Reader);
}
