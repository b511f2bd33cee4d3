using System.Net;
using System.Net.NetworkInformation;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Balancer.Host.Api.Access;

/// <summary>Makes the tokens and the certificate that the configuration leaves out. A file is made only once.</summary>
internal static class SecretFiles
{
    private const int TokenLength = 64;

    private static readonly TimeSpan Lifetime = TimeSpan.FromDays(3650);

    public static string Token(string path)
    {
        if (!File.Exists(path))
        {
            Write(path, RandomNumberGenerator.GetHexString(TokenLength, lowercase: true));
        }

        return path;
    }

    /// <summary>Self-signed, for this machine's name and the addresses on which the API listens.</summary>
    public static (string Certificate, string Key) Certificate(string stem, IPAddress listen, DateTimeOffset now)
    {
        var (certificatePath, keyPath) = ($"{stem}.crt", $"{stem}.key");
        if (File.Exists(certificatePath))
        {
            return (certificatePath, keyPath);
        }

        var names = new SubjectAlternativeNameBuilder();
        Array.ForEach(["localhost", Dns.GetHostName()], names.AddDnsName);
        AddressesOf(listen).ForEach(names.AddIpAddress);

        // Clients keep the certificates of many hosts together, and tell them apart by subject.
        var subject = $"CN=vmbal {RandomNumberGenerator.GetHexString(stringLength: 8)}";
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest(subject, key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        using var certificate = request.CreateSelfSigned(now.AddDays(-1), now + Lifetime);
        Write(keyPath, key.ExportPkcs8PrivateKeyPem());
        Write(certificatePath, certificate.ExportCertificatePem());
        return (certificatePath, keyPath);
    }

    private static List<IPAddress> AddressesOf(IPAddress listen) =>
        listen.Equals(IPAddress.Any) || listen.Equals(IPAddress.IPv6Any)
            ? [.. IPGlobalProperties.GetIPGlobalProperties().GetUnicastAddresses().Select(found => found.Address)]
            : [listen];

    /// <summary>Through a draft, so that a crash leaves no half of a secret.</summary>
    private static void Write(string path, string text)
    {
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        var draft = $"{path}.new";
        using (var file = new FileStream(draft, options))
        {
            file.Write(Encoding.ASCII.GetBytes($"{text}\n"));
            file.Flush(flushToDisk: true);
        }

        File.Move(draft, path, overwrite: true);
    }
}
