using Microsoft.Data.Sqlite;
using static SQLitePCL.raw;

namespace Balancer.Host.State;

/// <summary>Makes sense of what SQLite and the file system throw.</summary>
internal static class StateFaults
{
    public const string Remedy = "Put back a copy, or move it away to start afresh, without its settings and history.";

    private const int NoSpace = 28;
    private const int ReadOnlyFileSystem = 30;
    private const int QuotaExceeded = 122;
    private const int WindowsDiskFull = unchecked((int)0x80070070);

    /// <summary>Whether reading may still work.</summary>
    public static bool IsFailureToWrite(Exception exception) => exception
        is UnauthorizedAccessException
        or IOException { HResult: NoSpace or ReadOnlyFileSystem or QuotaExceeded or WindowsDiskFull }
        or SqliteException
        {
            SqliteErrorCode: SQLITE_FULL or SQLITE_READONLY or SQLITE_CANTOPEN or SQLITE_IOERR or SQLITE_BUSY,
        };

    /// <summary>Null for an exception that is not about the file.</summary>
    public static StateException? Explain(Exception exception, string path)
    {
        var cause = exception switch
        {
            SqliteException { SqliteErrorCode: SQLITE_FULL } or IOException { HResult: NoSpace } => "the disk is full.",
            SqliteException { SqliteErrorCode: SQLITE_CORRUPT or SQLITE_NOTADB } => $"it is damaged. {Remedy}",
            SqliteException { SqliteErrorCode: SQLITE_BUSY } => "another program has it locked.",
            SqliteException { SqliteErrorCode: SQLITE_READONLY or SQLITE_CANTOPEN } =>
                "it cannot be opened for writing, or has been moved or removed.",
            IOException { HResult: ReadOnlyFileSystem } => "its file system is read-only.",
            UnauthorizedAccessException => "permission is denied. Run as its owner, or set state_dir.",
            SqliteException or IOException or InvalidDataException => exception.Message,
            _ => null,
        };
        return cause is null ? null : new StateException($"Cannot use the state file {path}: {cause}", exception);
    }
}
