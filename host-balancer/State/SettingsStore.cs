using System.Collections.Immutable;
using Balancer.Host.Configuration;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>Keeps settings. A change is on the disk before it takes effect, but for a pause.</summary>
internal sealed class SettingsStore
{
    /// <summary>Of the VMs whose names others have taken. Most were deleted, but one may come back.</summary>
    private const int MostNameless = 1000;

    private readonly Lock _changing = new();
    private readonly StateFile _file;
    private volatile StoredSettings _current;
    private volatile bool _isPaused;
    private volatile IReadOnlyList<(string Name, string? Id)> _running = [];

    public SettingsStore(StateFile file)
    {
        _file = file;
        _current = file.Read(Load);
        _isPaused = _current.Pool.IsPaused;
    }

    /// <summary>Never waits, even while a change does.</summary>
    public StoredSettings Current => _current is var stored && stored.Pool.IsPaused == _isPaused
        ? stored
        : stored with { Pool = stored.Pool with { IsPaused = _isPaused } };

    public bool IsPauseSaved => _current.Pool.IsPaused == _isPaused;

    /// <summary>The brake must work whatever the disk does, so it holds before <see cref="SavePause"/>.</summary>
    public void SetPaused(bool isPaused) => _isPaused = isPaused;

    public void SavePause()
    {
        if (!IsPauseSaved)
        {
            ChangePool(pool => pool);
        }
    }

    public void ChangePool(Func<StoredPool, StoredPool> change) => Commit(database =>
    {
        var before = Current.Pool;
        var pool = change(before);
        if (pool.IsPaused != before.IsPaused)
        {
            SetPaused(pool.IsPaused);
        }

        database.Execute("REPLACE INTO pool_settings VALUES (1, $1, $2, $3)", pool.Size, pool.MaxSlowdown, _isPaused);
    });

    /// <summary>A change that leaves nothing set removes the VM from the store.</summary>
    /// <param name="id">
    /// Null for a VM that does not run. The next to start under the name may be the old one or a new one, so the change
    /// is made for both.
    /// </param>
    public void ChangeVm(string name, Func<StatedSettings, StatedSettings> change, string? id = null) =>
        Commit(database =>
        {
            if (StoredSettings.Distinct(id) is { } own)
            {
                Assign(database, name, own, change(_current.Of(name, own)));
                return;
            }

            Write(database, name, id: null, change(_current.Vms.GetValueOrDefault(name, new StatedSettings())));
            if (_current.IdOf(name) is { } last)
            {
                Write(database, name, last, change(_current.Owned[last].Settings));
            }
        });

    /// <summary>Says which VMs run, and under which names. It never waits.</summary>
    public void Meet(IReadOnlyList<(string Name, string? Id)> running) => _running = running;

    /// <summary>Gives the settings that waited for a name to the VM that runs under it, and follows renames.</summary>
    public void SaveOwners()
    {
        var stored = _current;
        var ids = stored.Owned.ToLookup(vm => vm.Value.Name, vm => vm.Key);
        var due = _running.Where(vm => StoredSettings.Distinct(vm.Id) is { } id
            && (stored.Vms.ContainsKey(vm.Name)
                || ids[vm.Name].Any(other => other != id)
                || (stored.Owned.TryGetValue(id, out var own) && own.Name != vm.Name))).ToList();
        if (due.Count > 0)
        {
            Commit(database => due.ForEach(vm => Assign(database, vm.Name, vm.Id!, stored.Of(vm.Name, vm.Id))));
        }
    }

    public void AddQemuVm(StoredQemuVm vm) => Commit(
        database => database.Execute("REPLACE INTO qemu_vms VALUES ($1, $2, $3)", vm.Name, vm.Qmp, vm.Channel));

    /// <param name="isInFile">Whether the configuration would otherwise bring it back.</param>
    public void RemoveQemuVm(string name, bool isInFile) => Commit(database =>
    {
        database.Execute("DELETE FROM vm_settings WHERE vm = $1", name);
        database.Execute(
            isInFile ? "REPLACE INTO qemu_vms (vm) VALUES ($1)" : "DELETE FROM qemu_vms WHERE vm = $1", name);
    });

    private static StoredSettings Load(SqliteConnection database)
    {
        var pool = database.Query(
            "SELECT size_bytes, max_slowdown, paused FROM pool_settings",
            row => new StoredPool(row.SizeAt(0), row.RealAt(1), row.GetBoolean(2)));
        var vms = database.Query(
            """
            SELECT vm, min_bytes, max_bytes, shares, boot_hold_ms, pin_bytes, opts_out, min_ratio, max_ratio,
                swap_bytes, max_slowdown, group_name, vm_id
            FROM vm_settings
            """,
            row => (Id: row.TextAt(12), Vm: new OwnedSettings(row.GetString(0), ReadVm(row))));
        var qemuVms = database.Query(
            "SELECT vm, qmp, channel FROM qemu_vms ORDER BY rowid",
            row => new StoredQemuVm(row.GetString(0), row.TextAt(1), row.TextAt(2)));
        var byName = vms.Where(row => row.Id is null).ToImmutableDictionary(row => row.Vm.Name, row => row.Vm.Settings);
        return new StoredSettings(pool.SingleOrDefault(new StoredPool()), byName)
        {
            Owned = vms.Where(row => row.Id is not null).ToImmutableDictionary(row => row.Id!, row => row.Vm),
            QemuVms = qemuVms,
        };
    }

    private static StatedSettings ReadVm(SqliteDataReader row) => new()
    {
        Min = row.SizeAt(1),
        Max = row.SizeAt(2),
        Shares = (int?)row.NumberAt(3),
        BootHold = row.DurationAt(4),
        Pin = row.SizeAt(5),
        OptsOut = row.IsDBNull(6) ? null : row.GetBoolean(6),
        MinRatio = row.RealAt(7),
        MaxRatio = row.RealAt(8),
        Swap = row.SizeAt(9),
        MaxSlowdown = row.RealAt(10),
        Group = row.TextAt(11),
    };

    private static void Assign(SqliteConnection database, string name, string id, StatedSettings settings)
    {
        Write(database, name, id: null, new StatedSettings());
        database.Execute("UPDATE vm_settings SET vm = '' WHERE vm = $1", name);
        Write(database, name, id, settings);
        database.Execute(
            """
            DELETE FROM vm_settings WHERE rowid IN (
                SELECT rowid FROM vm_settings WHERE vm = '' ORDER BY rowid DESC LIMIT -1 OFFSET $1)
            """,
            MostNameless);
    }

    private static void Write(SqliteConnection database, string name, string? id, StatedSettings vm)
    {
        database.Execute("DELETE FROM vm_settings WHERE vm_id IS $2 AND ($2 IS NOT NULL OR vm = $1)", name, id);
        if (vm != new StatedSettings())
        {
            database.Execute(
                "INSERT INTO vm_settings VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)",
                [
                    name, vm.Min, vm.Max, vm.Shares, vm.BootHold, vm.Pin, vm.OptsOut, vm.MinRatio, vm.MaxRatio, vm.Swap,
                    vm.MaxSlowdown, vm.Group, id,
                ]);
        }
    }

    /// <summary>What takes effect is read back, so it is just what a restart would find.</summary>
    private void Commit(Action<SqliteConnection> change)
    {
        lock (_changing)
        {
            var changed = _current;
            _file.Write(database =>
            {
                change(database);
                changed = Load(database);
            });
            _current = changed;
        }
    }
}
