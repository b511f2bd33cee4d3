using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.State;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.Recording;

/// <summary>The record's own SQLite file. It is apart from the state, so that no query delays a change.</summary>
/// <remarks>Its calls wait for the disk and fail with <see cref="StateException"/>.</remarks>
internal sealed class RecordFile : IDisposable
{
    public const string Name = "record.db";
    public const int MostShortages = 200_000;

    /// <summary>"vmbr".</summary>
    private const int ApplicationId = 0x766D6272;

    private const int Version = 1;

    /// <summary>A long query lets go of the file after this many frames, so that a save can come between.</summary>
    private const int FramesAtATime = 256;

    private readonly Lock _turn = new();
    private readonly string _path;
    private readonly SqliteConnection _database;

    private RecordFile(string path)
    {
        var options = new SqliteConnectionStringBuilder { DataSource = path, Pooling = false, DefaultTimeout = 2 };
        (_path, _database) = (path, new SqliteConnection(options.ConnectionString));
    }

    public static RecordFile Open(string directory) => OpenAt(Path.Combine(directory, Name));

    public static RecordFile InMemory() => OpenAt(":memory:");

    public List<RecordedVm> ReadVms() => Use(() => _database.Query(
        "SELECT key, name, id, group_name, seen_unix_ms FROM vms",
        row => new RecordedVm(row.GetInt32(0), row.GetString(1), row.TextAt(2), row.TextAt(3), row.TimeAt(4))));

    public DateTimeOffset? ReadTrialStart() => Use(() =>
        _database.Query<DateTimeOffset?>("SELECT since_unix_ms FROM trial", row => row.TimeAt(0)).FirstOrDefault());

    public DateTimeOffset? ReadOldest(Resolution resolution) => Use(() => _database.Query<DateTimeOffset?>(
        $"SELECT unix_ms FROM {resolution.Table} ORDER BY unix_ms LIMIT 1", row => row.TimeAt(0)).FirstOrDefault());

    /// <summary>Those that start in the period, oldest first.</summary>
    public IEnumerable<Frame> ReadFrames(Resolution resolution, Period period, int? only)
    {
        for (var since = period.Since; ;)
        {
            var page = Use(() => _database.Query(
                $"SELECT * FROM {resolution.Table} WHERE unix_ms >= $1 AND unix_ms < $2 ORDER BY unix_ms LIMIT $3",
                row => (Start: row.TimeAt(0), Bytes: row.GetFieldValue<byte[]>(1)),
                [since, period.Until, FramesAtATime]));
            foreach (var (start, bytes) in page)
            {
                yield return Explaining(() => FrameFormat.Unpack(start, resolution.Step, bytes, only));
            }

            if (page.Count < FramesAtATime)
            {
                yield break;
            }

            since = page[^1].Start + resolution.Step;
        }
    }

    /// <summary>Those that touch the period, newest first.</summary>
    public List<(int Vm, Shortage Shortage)> ReadShortages(Period period, int? only, int most) => Use(
        () => _database.Query(
            """
            SELECT * FROM shortages WHERE start_unix_ms < $2 AND end_unix_ms >= $1 AND ($3 IS NULL OR vm = $3)
            ORDER BY start_unix_ms DESC LIMIT $4
            """,
            row => (row.GetInt32(1), ReadShortage(row)),
            [period.Since, period.Until, only, most]));

    /// <summary>By the VM's key.</summary>
    public Dictionary<int, int> CountShortages(Period period) => Use(() => _database.Query(
        "SELECT vm, count(*) FROM shortages WHERE start_unix_ms < $2 AND end_unix_ms >= $1 GROUP BY vm",
        row => (row.GetInt32(0), row.GetInt32(1)),
        [period.Since, period.Until]).ToDictionary());

    public void Write(Unsaved changes) => Transact(() =>
    {
        foreach (var vm in changes.Vms.Values)
        {
            _database.Execute(
                "REPLACE INTO vms VALUES ($1, $2, $3, $4, $5)", vm.Key, vm.Name, vm.Id, vm.Group, vm.SeenAt);
        }

        foreach (var ((resolution, start), frame) in changes.Frames)
        {
            _database.Execute($"REPLACE INTO {resolution.Table} VALUES ($1, $2)", start, FrameFormat.Pack(frame));
        }

        foreach (var ((vm, _), shortage) in changes.Shortages)
        {
            Write(vm, shortage);
        }

        _database.Execute("DELETE FROM trial");
        if (changes.TrialStart is { } since)
        {
            _database.Execute("INSERT INTO trial VALUES ($1)", since);
        }
    });

    /// <summary>Drops what is too old. Later frames take the place that this frees.</summary>
    public void Prune() => Transact(() =>
    {
        foreach (var resolution in Resolution.All)
        {
            KeepNewest(resolution.Table, "unix_ms", resolution.MostFrames);
        }

        KeepNewest("shortages", "start_unix_ms", MostShortages);
        var oldest = ReadOldest(Resolution.Hourly) - Resolution.Hourly.Step;
        _database.Execute("DELETE FROM shortages WHERE end_unix_ms < $1", oldest);
        _database.Execute("DELETE FROM vms WHERE seen_unix_ms < $1", oldest);
    });

    public void Dispose()
    {
        lock (_turn)
        {
            _database.Dispose();
        }
    }

    private static RecordFile OpenAt(string path)
    {
        var file = new RecordFile(path);
        try
        {
            return file.Use(file.Prepare);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    private static Shortage ReadShortage(SqliteDataReader row) => new(row.TimeAt(0), row.TimeAt(2))
    {
        Cause = Enum.Parse<ShortageCause>(row.GetString(3)),
        WorstStall = row.GetDouble(4),
        StalledSeconds = row.GetDouble(5),
        IsMeasured = row.GetBoolean(6),
        Size = new ByteSize(row.GetInt64(7)),
        FairShare = new ByteSize(row.GetInt64(8)),
        Need = row.SizeAt(9),
        Borrowers = [.. JsonNode.Parse(row.GetString(10))!.AsArray().GetValues<string>()],
    };

    private RecordFile Prepare()
    {
        _database.Open();
        var (owner, version) = (ReadHeader("application_id"), ReadHeader("user_version"));
        if (ReadHeader("schema_version") == 0)
        {
            Create();
        }
        else if (owner != ApplicationId || version != Version)
        {
            throw new InvalidDataException(owner == ApplicationId ? "a newer vmbal wrote it." : "it is not vmbal's.");
        }

        // A power cut may cost the last minutes, but not the file. A backup can read it while it is written.
        _database.Execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
        return this;
    }

    private void Create()
    {
        // A frame fills a few such pages, of which only the first has room left over.
        _database.Execute("PRAGMA page_size = 1024");
        var frames = Resolution.All.Select(
            one => $"CREATE TABLE {one.Table} (unix_ms INTEGER PRIMARY KEY, frame BLOB NOT NULL) STRICT;");
        Transact(() => _database.Execute($"""
            {string.Concat(frames)}
            CREATE TABLE vms (
                key INTEGER PRIMARY KEY, name TEXT NOT NULL, id TEXT, group_name TEXT, seen_unix_ms INTEGER NOT NULL
            ) STRICT;
            CREATE TABLE shortages (
                start_unix_ms INTEGER NOT NULL,
                vm INTEGER NOT NULL,
                end_unix_ms INTEGER NOT NULL,
                cause TEXT NOT NULL CHECK (cause IN ('Maximum', 'FairShare', 'Loan', 'Host')),
                worst_stall REAL NOT NULL,
                stalled_seconds REAL NOT NULL,
                is_measured INTEGER NOT NULL,
                size_bytes INTEGER NOT NULL,
                fair_share_bytes INTEGER NOT NULL,
                need_bytes INTEGER,
                borrowers TEXT NOT NULL, -- a JSON array of names
                PRIMARY KEY (start_unix_ms, vm)
            ) STRICT, WITHOUT ROWID;
            CREATE TABLE trial (since_unix_ms INTEGER NOT NULL) STRICT;
            PRAGMA application_id = {ApplicationId};
            PRAGMA user_version = {Version};
            """));
    }

    private void Write(int vm, Shortage shortage) => _database.Execute(
        "REPLACE INTO shortages VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
        [
            shortage.Start, vm, shortage.End, $"{shortage.Cause}", shortage.WorstStall, shortage.StalledSeconds,
            shortage.IsMeasured, shortage.Size, shortage.FairShare, shortage.Need,
            new JsonArray([.. shortage.Borrowers.Select(name => (JsonNode)name)]).ToJsonString(),
        ]);

    private void KeepNewest(string table, string time, int count) => _database.Execute(
        $"DELETE FROM {table} WHERE {time} <= (SELECT {time} FROM {table} ORDER BY {time} DESC LIMIT 1 OFFSET $1)",
        count);

    private int ReadHeader(string field) => _database.Query($"PRAGMA {field}", row => row.GetInt32(0))[0];

    private void Transact(Action change) => Use(() =>
    {
        using var transaction = _database.BeginTransaction();
        change();
        transaction.Commit();
        return true;
    });

    private T Use<T>(Func<T> work)
    {
        lock (_turn)
        {
            return Explaining(work);
        }
    }

    private T Explaining<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception exception) when (StateFaults.Explain(exception, _path) is { } explained)
        {
            throw explained;
        }
    }
}
