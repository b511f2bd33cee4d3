using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>The SQLite file: held by one instance, found whole, and of this release's version.</summary>
/// <remarks>Its calls wait for the disk and fail with <see cref="StateException"/>. The loop makes none.</remarks>
internal sealed class StateFile : IDisposable
{
    public const string Name = "state.db";

    private const string LockName = "lock";

    /// <summary>How long a write waits for an outside reader, such as a backup.</summary>
    private const int BusySeconds = 2;

    private readonly Lock _turn = new();
    private readonly string _path;
    private readonly FileStream? _instanceLock;
    private readonly SqliteConnection _database;

    /// <summary>Set if this is a copy in memory, of a file that could not be written at the start.</summary>
    private string? _refusal;

    private StateFile(string directory, FileStream? instanceLock, bool isCopy)
    {
        _path = Path.Combine(directory, Name);
        _instanceLock = instanceLock;
        _database = isCopy ? Connection(":memory:", SqliteOpenMode.Memory) : Connection(_path);
    }

    public static StateFile Open(string directory) => Open(directory, Schema.Steps);

    /// <summary>A state that can be read but not written opens too, and refuses every change.</summary>
    public static StateFile Open(string directory, IReadOnlyList<string> schema)
    {
        var path = Path.Combine(directory, Name);
        try
        {
            try
            {
                return OpenInPlace(directory, schema);
            }
            catch (Exception exception) when (StateFaults.IsFailureToWrite(exception))
            {
                var copy = OpenCopy(directory, schema);
                var cause = (StateFaults.Explain(exception, path) ?? exception).Message;
                copy._refusal = $"{cause} Restart the service once that is put right.";
                return copy;
            }
        }
        catch (Exception exception) when (StateFaults.Explain(exception, path) is { } explained)
        {
            throw explained;
        }
    }

    public T Read<T>(Func<SqliteConnection, T> read)
    {
        lock (_turn)
        {
            try
            {
                return read(_database);
            }
            catch (SqliteException exception)
            {
                throw StateFaults.Explain(exception, _path)!;
            }
        }
    }

    /// <summary>When this returns, the whole change is on the disk. When it throws, none of it is.</summary>
    public void Write(Action<SqliteConnection> change) => Read(database =>
    {
        using var transaction = Begin(database);
        change(database);
        transaction.Commit();
        return true;
    });

    /// <summary>Throws if a change would fail. It writes the journal, and then takes the change back.</summary>
    public void TryOutWriting() => Read(database =>
    {
        using var transaction = Begin(database);
        database.Execute($"PRAGMA application_id = {Schema.ApplicationId}");
        return true;
    });

    public void Dispose()
    {
        lock (_turn)
        {
            _database.Dispose();
            _instanceLock?.Dispose();
        }
    }

    private static SqliteConnection Connection(string path, SqliteOpenMode mode = SqliteOpenMode.ReadWrite)
    {
        var options = new SqliteConnectionStringBuilder
        {
            DataSource = path,
            Mode = mode,
            Pooling = false,
            DefaultTimeout = BusySeconds,
        };
        return new SqliteConnection(options.ConnectionString);
    }

    private static FileStream TakeLock(string directory, bool mayWrite) =>
        InstanceLock.TryTake(Path.Combine(directory, LockName), mayWrite)
        ?? throw new StateException($"Another vmbal is using the state in {directory}.") { IsInUse = true };

    private static StateFile OpenInPlace(string directory, IReadOnlyList<string> schema)
    {
        StateDirectory.Create(directory);
        var file = new StateFile(directory, TakeLock(directory, mayWrite: true), isCopy: false);
        return file.Prepared(file.OpenOrCreate, schema);
    }

    private static StateFile OpenCopy(string directory, IReadOnlyList<string> schema)
    {
        var instanceLock = IsAbsent(Path.Combine(directory, LockName)) ? null : TakeLock(directory, mayWrite: false);
        var file = new StateFile(directory, instanceLock, isCopy: true);
        return file.Prepared(file.CopyToMemory, schema);
    }

    /// <summary>Unlike File.Exists, it throws for a file that may be there but cannot be seen.</summary>
    private static bool IsAbsent(string path)
    {
        try
        {
            _ = File.GetAttributes(path);
            return false;
        }
        catch (IOException exception) when (exception is FileNotFoundException or DirectoryNotFoundException)
        {
            return true;
        }
    }

    private StateFile Prepared(Action open, IReadOnlyList<string> schema)
    {
        try
        {
            open();
            CheckAndMigrate(schema);
            return this;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    private SqliteTransaction Begin(SqliteConnection database) =>
        _refusal is null ? database.BeginTransaction() : throw new StateException(_refusal);

    private void CopyToMemory()
    {
        _database.Open();
        if (IsAbsent(_path))
        {
            _database.Execute($"PRAGMA application_id = {Schema.ApplicationId}");
            return;
        }

        using var original = Connection(_path, SqliteOpenMode.ReadOnly);
        original.Open();
        original.BackupDatabase(_database);
    }

    private void OpenOrCreate()
    {
        CreateIfAbsent();
        _database.Open();
    }

    /// <summary>
    /// SQLite takes an empty file for a new database. Ours is marked before it is named, so an empty one is damage.
    /// </summary>
    private void CreateIfAbsent()
    {
        if (Path.Exists(_path))
        {
            return;
        }

        var draft = $"{_path}.new";
        File.WriteAllBytes(draft, []);
        using (var database = Connection(draft))
        {
            database.Open();
            database.Execute($"PRAGMA journal_mode = OFF; PRAGMA application_id = {Schema.ApplicationId}");
        }

        // The journal of a file that was moved away would be played into this one.
        File.Delete($"{_path}-journal");
        File.Move(draft, _path);
    }

    private void CheckAndMigrate(IReadOnlyList<string> schema)
    {
        // A commit is the removal of the journal, and only EXTRA waits until that is on the disk too.
        _database.Execute("PRAGMA synchronous = EXTRA");
        var version = ReadHeader("user_version");
        if (ReadHeader("application_id") != Schema.ApplicationId || version < 0)
        {
            throw new InvalidDataException($"it is damaged, or is not vmbal's. {StateFaults.Remedy}");
        }

        if (version > schema.Count)
        {
            throw new InvalidDataException(
                $"a newer vmbal wrote it. Its version is {version}, and this release reads up to {schema.Count}.");
        }

        if (_database.Query("PRAGMA integrity_check(1)", row => row.GetString(0)) is not ["ok"])
        {
            throw new InvalidDataException($"it is damaged. {StateFaults.Remedy}");
        }

        if (version < schema.Count)
        {
            var steps = string.Join(";\n", schema.Skip(version));
            using var transaction = _database.BeginTransaction();
            _database.Execute($"{steps};\nPRAGMA user_version = {schema.Count}");
            transaction.Commit();
        }
    }

    private int ReadHeader(string field) => _database.Query($"PRAGMA {field}", row => row.GetInt32(0))[0];
}
