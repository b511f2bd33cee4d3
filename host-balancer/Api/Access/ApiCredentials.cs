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

/// <summary>What the API on TCP shows of itself, and whom it knows.</summary>
internal sealed class ApiCredentials
{
    private readonly byte[] _operatorDigest;
    private readonly byte[] _readerDigest;

    private ApiCredentials(string certificate, string key, string tokenFile, string readTokenFile)
    {
        (Certificate, Chain) = LoadCertificate(certificate, key);
        (_operatorDigest, _readerDigest) = (Digest(Tokens.Load(tokenFile)), Digest(Tokens.Load(readTokenFile)));
        Description = $"Certificate: {certificate}. Token: {tokenFile}. Read-only token: {readTokenFile}.";
        if (_operatorDigest.SequenceEqual(_readerDigest))
        {
            throw new CommandException("token_file and read_token_file hold the same token.", ExitCode.BadUsage);
        }
    }

    public X509Certificate2 Certificate { get; }

    public X509Certificate2Collection Chain { get; }

    /// <summary>Where the files are, for the log.</summary>
    public string Description { get; }

    /// <returns>Null if the API is not on TCP.</returns>
    public static ApiCredentials? Load(ApiSettings settings, string stateDirectory, TimeProvider time)
    {
        if (settings.Listen is not { } listen)
        {
            return null;
        }

        var (certificate, key) = settings is { Certificate: not null, Key: not null }
            ? (settings.Certificate, settings.Key)
            : SecretFiles.Certificate(Path.Combine(stateDirectory, "api"), listen.Address, time.GetUtcNow());
        return new ApiCredentials(
            certificate,
            key,
            settings.TokenFile ?? SecretFiles.Token(Path.Combine(stateDirectory, "api.token")),
            settings.ReadTokenFile ?? SecretFiles.Token(Path.Combine(stateDirectory, "api-read.token")));
    }

    /// <summary>Reads the files that the settings name, and makes none.</summary>
    public static void Check(ApiSettings settings)
    {
        if (settings is { Certificate: { } certificate, Key: { } key })
        {
            LoadCertificate(certificate, key);
        }

        foreach (var path in new[] { settings.TokenFile, settings.ReadTokenFile }.OfType<string>())
        {
            Tokens.Load(path);
        }
    }

    /// <summary>Digests are compared, so that the time taken tells neither a token's length nor its start.</summary>
    public Role RoleOf(string token) => Digest(token) switch
    {
        var digest when CryptographicOperations.FixedTimeEquals(digest, _operatorDigest) => Role.Operator,
        var digest when CryptographicOperations.FixedTimeEquals(digest, _readerDigest) => Role.Reader,
        _ => Role.Stranger,
    };

    private static byte[] Digest(string token) => SHA256.HashData(Encoding.UTF8.GetBytes(token));

    private static (X509Certificate2, X509Certificate2Collection) LoadCertificate(string path, string keyPath)
    {
        var text = TextFile.Read(path, "certificate");
        try
        {
            var chain = new X509Certificate2Collection();
            chain.ImportFromPem(text);
            var certificate = X509Certificate2.CreateFromPem(text, TextFile.Read(keyPath, "key"));

            // Windows' TLS cannot use a key that is in memory alone.
            return OperatingSystem.IsWindows()
                ? (X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), null), chain)
                : (certificate, chain);
        }
        catch (Exception exception) when (exception is CryptographicException or ArgumentException)
        {
            throw new CommandException(
                $"{path} and {keyPath} are not a PEM certificate and its key: {exception.Message}", ExitCode.BadUsage);
        }
    }
}
