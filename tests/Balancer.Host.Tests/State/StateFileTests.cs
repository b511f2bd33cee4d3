using Balancer.Host.Configuration;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Microsoft.Data.Sqlite;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

public sealed class StateFileTests : IDisposable
{
    /// <summary>A file as version 1 wrote it. Every later release must open it, so this text never changes.</summary>
    private const string Version1 = """
        PRAGMA application_id = 1986880108;
        PRAGMA user_version = 1;
        CREATE TABLE pool_settings (id INTEGER PRIMARY KEY CHECK (id = 1), size_bytes INTEGER CHECK (size_bytes > 0),
            max_slowdown REAL CHECK (max_slowdown >= 0), paused INTEGER NOT NULL DEFAULT 0) STRICT;
        CREATE TABLE vm_settings (vm TEXT PRIMARY KEY, min_bytes INTEGER CHECK (min_bytes > 0),
            max_bytes INTEGER CHECK (max_bytes > 0), shares INTEGER CHECK (shares BETWEEN 1 AND 1000000),
            boot_hold_ms INTEGER CHECK (boot_hold_ms BETWEEN 0 AND 86400000), pin_bytes INTEGER, opts_out INTEGER,
            CHECK (min_bytes <= max_bytes)) STRICT;
        CREATE TABLE qemu_vms (vm TEXT PRIMARY KEY, qmp TEXT, channel TEXT) STRICT;
        CREATE TABLE reservations (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, idempotency_key TEXT UNIQUE,
            size_bytes INTEGER NOT NULL, vm TEXT, created_unix_ms INTEGER NOT NULL, expires_unix_ms INTEGER NOT NULL,
            stage TEXT NOT NULL, reason TEXT NOT NULL, holders TEXT NOT NULL) STRICT;
        CREATE TABLE hyperv_owner_settings (vm_id TEXT PRIMARY KEY, startup_bytes INTEGER NOT NULL,
            lowest_bytes INTEGER NOT NULL, highest_bytes INTEGER NOT NULL, buffer_percent INTEGER NOT NULL,
            weight INTEGER NOT NULL) STRICT;
        INSERT INTO hyperv_owner_settings VALUES ('00000000-0000-0000-0000-000000000000', 4096, 1024, 8192, 20, 5000);
        CREATE TABLE needs (vm TEXT NOT NULL, unix_hour INTEGER NOT NULL, seconds REAL NOT NULL,
            mean_bytes REAL NOT NULL, peak_bytes INTEGER NOT NULL, PRIMARY KEY (vm, unix_hour)) STRICT, WITHOUT ROWID;
        CREATE INDEX needs_by_hour ON needs (unix_hour);
        CREATE TABLE full_sizes (id INTEGER PRIMARY KEY, vm TEXT NOT NULL UNIQUE,
            full_bytes INTEGER NOT NULL CHECK (full_bytes > 0), ceiling_bytes INTEGER NOT NULL,
            process_id INTEGER) STRICT;
        CREATE TABLE decisions (id INTEGER PRIMARY KEY AUTOINCREMENT, at_unix_ms INTEGER NOT NULL, vm TEXT NOT NULL,
            from_bytes INTEGER NOT NULL, to_bytes INTEGER NOT NULL, only_planned INTEGER NOT NULL,
            reason TEXT NOT NULL) STRICT;
        INSERT INTO pool_settings VALUES (1, 8589934592, 9e999, 1);
        INSERT INTO vm_settings VALUES ('db', 1073741824, 4294967296, 2000, 1500, 2147483648, 1);
        INSERT INTO qemu_vms VALUES ('web', '/run/web.qmp', NULL);
        INSERT INTO reservations VALUES (1, 'r', 'key', 1073741824, 'web', 1000, 2000, 'Failed', 'No.', '["db"]');
        INSERT INTO needs VALUES ('db', 0, 60, 1073741824, 2147483648);
        INSERT INTO full_sizes VALUES (1, 'db', 3221225472, 4294967296, 77);
        INSERT INTO decisions VALUES (5, 1000, 'db', 3221225472, 2147483648, 1, 'Lowered.');
        """;

    /// <summary>A file as version 2 wrote it. This text never changes either.</summary>
    private const string Version2 = $"""
        {Version1}
        PRAGMA user_version = 2;
        ALTER TABLE vm_settings ADD min_ratio REAL;
        ALTER TABLE vm_settings ADD max_ratio REAL;
        ALTER TABLE vm_settings ADD swap_bytes INTEGER;
        ALTER TABLE vm_settings ADD max_slowdown REAL;
        ALTER TABLE vm_settings ADD group_name TEXT;
        ALTER TABLE vm_settings ADD vm_id TEXT;
        ALTER TABLE reservations ADD hold_ms INTEGER;
        ALTER TABLE decisions ADD is_event INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE decisions ADD vm_id TEXT;
        CREATE TABLE lending_bars (vm TEXT PRIMARY KEY, until_unix_ms INTEGER NOT NULL) STRICT;
        CREATE TABLE beliefs (
            vm_id TEXT PRIMARY KEY, saved_unix_ms INTEGER, balance_seconds REAL, drawn_seconds REAL,
            came_back_for_bytes INTEGER, renews_unix_ms INTEGER, highest_floor_bytes INTEGER, moves INTEGER,
            error REAL, cost_factor REAL, latest_slot INTEGER, peaks TEXT) STRICT;
        INSERT INTO beliefs VALUES ('db', 0, -2.5, 10, 1073741824, 3600000, 0, 4, 0.1, 1.5, 7, '0 2048');
        INSERT INTO vm_settings VALUES ('web', NULL, NULL, NULL, NULL, NULL, NULL, 0.25, 0.75, 1073741824,
            0.02, 'acme', 'uuid');
        UPDATE reservations SET hold_ms = 300000;
        UPDATE decisions SET is_event = 1;
        INSERT INTO lending_bars VALUES ('db', 86400000);
        """;

    private readonly Scratch _scratch = new();

    private string Directory => _scratch.PathOf("");

    private string FilePath => _scratch.PathOf(StateFile.Name);

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Open_FileOfVersion1_FindsAllOfIt(bool byALaterRelease)
    {
        WriteByHand(Version1);
        string[] later = byALaterRelease ? ["CREATE TABLE later (x INTEGER); INSERT INTO later VALUES (9)"] : [];

        using var file = StateFile.Open(Directory, [.. Schema.Steps, .. later]);

        var settings = new SettingsStore(file).Current;
        Assert.Equal(new StoredPool(FromGiB(8), StoredPool.NoLimit, IsPaused: true), settings.Pool);
        var hold = TimeSpan.FromSeconds(1.5);
        var limits = new StatedSettings { Min = FromGiB(1), Max = FromGiB(4), Shares = 2000, BootHold = hold };
        Assert.Equal(limits with { Pin = FromGiB(2), OptsOut = true }, settings.Vms["db"]);
        Assert.Equal([new StoredQemuVm("web", "/run/web.qmp", null)], settings.QemuVms);
        var held = Assert.Single(new ReservationStore(file).Current);
        Assert.Equal(("r", "key", FromGiB(1), "web"), (held.Id, held.Key, held.Size, held.Vm));
        Assert.Equal("Failed No. db", $"{held.Verdict.Stage} {held.Verdict.Reason} {held.Verdict.Holders[0]}");
        var owners = new OwnerStore(file, (_, _) => Task.CompletedTask);
        Assert.Equal(new(FromKiB(4), FromKiB(1), FromKiB(8), 20, 5000), owners.Find(Guid.Empty));
        var need = new NeedLog(file).Read("db", DateTimeOffset.UnixEpoch);
        Assert.Equal(new(TimeSpan.FromMinutes(1), FromGiB(1), FromGiB(2)), need);
        var guess = new VmReading(FromGiB(2), FromGiB(4), FromGiB(4)) { ProcessId = 77, FullSizeIsGuessed = true };
        Assert.Equal(FromGiB(3), new FullSizes(file).Resolve("db", guess));
        var decision = new Decision(DateTimeOffset.UnixEpoch.AddSeconds(1), "db", FromGiB(3), FromGiB(2), "Lowered.");
        Assert.Equal([decision with { Id = 5, IsOnlyPlanned = true }], new DecisionLog(file).ReadPage(10));
        Assert.Equal(Schema.Steps.Count + later.Length, Number(file, "PRAGMA user_version"));
        Assert.Equal(later.Length, Number(file, "SELECT count(*) FROM sqlite_schema WHERE name = 'later'"));
    }

    [Fact]
    public void Open_FileOfVersion1ThatCannotBeUpgraded_IsReadWholeAndLeftAsItIs()
    {
        WriteByHand(Version1);
        var before = File.ReadAllBytes(FilePath);
        using var other = new SqliteConnection($"Data Source={FilePath};Pooling=false");
        other.Open();
        other.Execute("BEGIN IMMEDIATE");

        using var state = new StateStore(StateFile.Open(Directory));

        Assert.Equal((true, 2000), (state.Settings.Current.Pool.IsPaused, state.Settings.Current.Vms["db"].Shares));
        var refusal = Assert.Throws<StateException>(() => state.Settings.ChangeVm("db", _ => new()));
        Assert.Contains("locked. Restart the service", refusal.Message);
        Assert.Equal(before, File.ReadAllBytes(FilePath));
    }

    [Fact]
    public void Open_FileOfVersion2_FindsWhatThatAdded()
    {
        WriteByHand(Version2);

        using var state = new StateStore(StateFile.Open(Directory));

        var settings = new StatedSettings { MinRatio = 0.25, MaxRatio = 0.75, Swap = FromGiB(1) };
        Assert.Equal(settings with { MaxSlowdown = 0.02, Group = "acme" }, state.Settings.Current.Of("www", "uuid"));
        Assert.Equal(TimeSpan.FromMinutes(5), Assert.Single(state.Reservations.Current).Hold);
        Assert.True(Assert.Single(state.Decisions.ReadPage(10)).IsEvent);
        Assert.Equal(DateTimeOffset.UnixEpoch.AddDays(1), state.Bars.EndFor("db"));
        var memory = state.Beliefs.Find("db", DateTimeOffset.UnixEpoch.AddMinutes(20))!;
        Assert.Equal(new(-2.5, 10, FromGiB(1), TimeSpan.FromMinutes(40)), memory.Account);
        Assert.Equal(new(4, 0.1, 1.5), memory.TrackRecord);
    }

    [Theory]
    [InlineData("DROP TABLE decisions")]
    [InlineData("DROP TABLE decisions; SELECT 'a row'")]
    public void Open_MigrationThatFailsHalfWay_ChangesNothing(string firstHalf)
    {
        WriteByHand(Version1);

        Assert.Throws<StateException>(() => StateFile.Open(Directory, [.. Schema.Steps, firstHalf, "NO"]));

        using var file = StateFile.Open(Directory);
        Assert.Single(new DecisionLog(file).ReadPage(10));
    }

    [Fact]
    public void Open_NewerVersion_IsRefusedAndLeftAsItIs()
    {
        WriteByHand($"{Version1} PRAGMA user_version = 999;");

        AssertRefusedUntouched("a newer vmbal wrote it. Its version is 999");
    }

    [Theory]
    [InlineData("empty")]
    [InlineData("text")]
    [InlineData("cut short")]
    [InlineData("page overwritten")]
    [InlineData("foreign")]
    [InlineData("impossible value")]
    public void Open_DamagedFile_IsRefusedAndLeftAsItIs(string damage)
    {
        WriteByHand(damage switch
        {
            "foreign" => "CREATE TABLE bookmarks (url TEXT)",
            "impossible value" => $"{Version1} PRAGMA ignore_check_constraints = 1; UPDATE vm_settings SET shares = 0",
            _ => Version1,
        });
        var bytes = File.ReadAllBytes(FilePath);
        File.WriteAllBytes(FilePath, damage switch
        {
            "empty" => [],
            "text" => "This is no database, whatever its name says."u8.ToArray(),
            "cut short" => bytes[..(bytes.Length / 2)],
            "page overwritten" => [.. bytes[..^4096], .. new byte[4096]],
            _ => bytes,
        });

        AssertRefusedUntouched("it is damaged");
    }

    [Fact]
    public void Open_AfterACrashDuringTheFirstStart_Succeeds()
    {
        _scratch.Write($"{StateFile.Name}.new", "half");

        using var file = StateFile.Open(Directory);

        Assert.Equal(Schema.Steps.Count, Number(file, "PRAGMA user_version"));
    }

    [Fact]
    public void Open_WhereAFileIs_NamesThePlace()
    {
        var place = _scratch.Write("taken", "");

        Assert.Contains(place, Assert.Throws<StateException>(() => StateFile.Open(place)).Message);
    }

    [Theory]
    [InlineData(true, "HOME=/root", "/var/lib/vmbal")]
    [InlineData(true, "STATE_DIRECTORY=/a:/b", "/a")]
    [InlineData(false, "HOME=/home/u", "/home/u/.local/state/vmbal")]
    [InlineData(false, "XDG_STATE_HOME=/s", "/s/vmbal")]
    [InlineData(false, "XDG_STATE_HOME=relative", "/var/lib/vmbal")]
    public void DefaultDirectory_ByUserAndEnvironment_IsAsDocumented(bool isRoot, string variable, string expected)
    {
        var pair = variable.Split('=');

        Assert.Equal(expected, StateDirectory.Default(name => name == pair[0] ? pair[1] : null, isRoot));
    }

    private static int Number(StateFile file, string sql) =>
        file.Read(database => database.Query(sql, row => row.GetInt32(0))).Single();

    private void AssertRefusedUntouched(string cause)
    {
        var before = File.ReadAllBytes(FilePath);

        var refusal = Assert.Throws<StateException>(() => StateFile.Open(Directory));

        Assert.StartsWith($"Cannot use the state file {FilePath}: {cause}", refusal.Message);
        Assert.Equal(before, File.ReadAllBytes(FilePath));
    }

    private void WriteByHand(string sql)
    {
        using var database = new SqliteConnection($"Data Source={FilePath};Pooling=false");
        database.Open();
        database.Execute(sql);
    }
}
