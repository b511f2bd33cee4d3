using System.Net;
using System.Text;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>Reads addresses. Bad text is a <see cref="FormatException"/> that says what is allowed.</summary>
internal static class Addresses
{
    public const string PipeScheme = "pipe:";

    /// <summary>The size of sun_path, less its terminator.</summary>
    private const int MaxSocketPathBytes = 107;

    /// <summary>Null if the address is not a pipe's.</summary>
    public static string? PipeIn(string address) =>
        address.StartsWith(PipeScheme, StringComparison.Ordinal) ? address[PipeScheme.Length..] : null;

    /// <summary>The API's local address: on Windows pipe:NAME, and elsewhere the path of a socket.</summary>
    public static string Api(string text, string baseDirectory) =>
        (PipeIn(text.Trim()), OperatingSystem.IsWindows()) switch
        {
            (null, false) => SocketPath(text, baseDirectory),
            (_, false) => throw new FormatException($"\"{text}\" is a named pipe, which only Windows has."),
            ({ Length: > 0 and <= ConfigValues.MaxNameLength } name, _) when !name.Contains('\\') => text.Trim(),
            _ => throw new FormatException($"On Windows the API is on a pipe, such as \"pipe:vmbal\", not \"{text}\"."),
        };

    /// <summary>Takes the "unix:" that QEMU's options and --host put before a path, too.</summary>
    public static string SocketPath(string text, string baseDirectory)
    {
        const string Scheme = "unix:";
        if (text.StartsWith("tcp:", StringComparison.Ordinal))
        {
            throw new FormatException($"\"{text}\" is not the path of a Unix socket.");
        }

        var bare = text.StartsWith(Scheme, StringComparison.Ordinal) ? text[Scheme.Length..] : text;
        var path = ConfigValues.FullPath(bare, baseDirectory);
        var length = Encoding.UTF8.GetByteCount(path);
        return length <= MaxSocketPathBytes
            ? path
            : throw new FormatException(
                $"The path {path} has {length} bytes, and a Unix socket's can have at most {MaxSocketPathBytes}.");
    }

    public static IPEndPoint Tcp(string text)
    {
        var numeric = text.Trim().Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase);
        return IPEndPoint.TryParse(numeric, out var address) && address.Port > 0
            ? address
            : throw new FormatException($"\"{text}\" is not an IP address and port, such as \"127.0.0.1:7700\".");
    }
}
