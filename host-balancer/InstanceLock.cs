namespace Balancer.Host;

/// <summary>A lock that one process holds until it ends, however it ends.</summary>
internal static class InstanceLock
{
    /// <summary>EWOULDBLOCK: another process has the file locked.</summary>
    private const int AlreadyLocked = 11;

    /// <summary>The same on Windows.</summary>
    private const int SharingViolation = unchecked((int)0x80070020);

    /// <summary>The file stays when the lock is given up, since removing it would be a race.</summary>
    /// <returns>Null if another holds the lock.</returns>
    public static FileStream? TryTake(string path, bool mayWrite = true)
    {
        var options = new FileStreamOptions
        {
            Mode = mayWrite ? FileMode.OpenOrCreate : FileMode.Open,
            Access = mayWrite ? FileAccess.Write : FileAccess.Read,
            Share = FileShare.None,
        };
        if (mayWrite && !OperatingSystem.IsWindows())
        {
            // Whoever could read the file could lock it, and so keep the service from starting.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        try
        {
            return new FileStream(path, options);
        }
        catch (IOException exception) when (exception.HResult is AlreadyLocked or SharingViolation)
        {
            return null;
        }
    }
}
