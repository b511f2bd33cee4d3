using System.Net.Sockets;
using Balancer.UserText;

namespace Balancer.Host.Api;

/// <summary>The API's Unix socket: bound, guarded by its permissions, and held by one instance only.</summary>
internal sealed class ApiSocket : IDisposable
{
    private const UnixFileMode OwnerAndGroup =
        UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead | UnixFileMode.GroupWrite;

    /// <summary>ENXIO: what opening a socket as a file gives.</summary>
    private const int NotOpenable = 6;

    private readonly FileStream _lock;

    private ApiSocket(FileStream instanceLock, Socket socket)
    {
        _lock = instanceLock;
        Socket = socket;
    }

    /// <summary>Bound but not yet listening, so nobody can have connected before its permissions were set.</summary>
    public Socket Socket { get; }

    public static async Task<ApiSocket> ClaimAsync(string path, CancellationToken cancellation)
    {
        var instanceLock = TryLock(path) ?? throw new CommandException($"Another vmbal is serving {path}.");
        try
        {
            await RemoveStaleAsync(path, cancellation);
            return new ApiSocket(instanceLock, Bind(path));
        }
        catch (Exception exception)
        {
            instanceLock.Dispose();
            throw Explain(exception, path) ?? exception;
        }
    }

    /// <summary>Keeps every other vmbal off the socket. Null if one has it.</summary>
    public static FileStream? TryLock(string path)
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path) ?? path);
            return InstanceLock.TryTake($"{path}.lock");
        }
        catch (Exception exception) when (Explain(exception, path) is { } explained)
        {
            throw explained;
        }
    }

    /// <summary>Closing the socket removes its file.</summary>
    public void Dispose()
    {
        Socket.Dispose();
        _lock.Dispose();
    }

    private static async Task RemoveStaleAsync(string path, CancellationToken cancellation)
    {
        if (!Path.Exists(path))
        {
            return;
        }

        if (!IsSocket(path))
        {
            throw Unusable(path, "something that is not a socket is in its place.");
        }

        using var probe = NewSocket();
        try
        {
            await probe.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation);
            throw Unusable(path, "another program is listening on it.");
        }
        catch (SocketException exception) when (exception.SocketErrorCode == SocketError.ConnectionRefused)
        {
            File.Delete(path);
        }
    }

    private static bool IsSocket(string path)
    {
        if (Directory.Exists(path))
        {
            return false;
        }

        try
        {
            File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite).Dispose();
            return false;
        }
        catch (IOException exception)
        {
            return exception.HResult == NotOpenable;
        }
    }

    private static Socket Bind(string path)
    {
        var socket = NewSocket();
        socket.Bind(new UnixDomainSocketEndPoint(path));
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(path, OwnerAndGroup);
        }

        return socket;
    }

    private static Socket NewSocket() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);

    private static CommandException? Explain(Exception exception, string path) => exception switch
    {
        UnauthorizedAccessException or SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            Unusable(path, "permission is denied. Run as root, or set socket under [api]."),
        IOException or SocketException => Unusable(path, exception.Message),
        _ => null,
    };

    private static CommandException Unusable(string path, string cause) =>
        new($"Cannot use {path} as the API socket: {cause}");
}
