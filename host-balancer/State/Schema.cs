namespace Balancer.Host.State;

/// <summary>The layout of the state file.</summary>
internal static class Schema
{
    /// <summary>"vmbl", in the file's header, which tells it from another program's database.</summary>
    public const int ApplicationId = 0x766D626C;

    /// <summary>
    /// A file of version N has had the first N of these. A released step never changes: add another.
    /// </summary>
    public static readonly IReadOnlyList<string> Steps =
    [
        """
        CREATE TABLE pool_settings (
            id INTEGER PRIMARY KEY CHECK (id = 1),
            size_bytes INTEGER CHECK (size_bytes > 0),
            max_slowdown REAL CHECK (max_slowdown >= 0), -- infinity lifts the limit
            paused INTEGER NOT NULL DEFAULT 0
        ) STRICT;

        CREATE TABLE vm_settings (
            vm TEXT PRIMARY KEY,
            min_bytes INTEGER CHECK (min_bytes > 0),
            max_bytes INTEGER CHECK (max_bytes > 0),
            shares INTEGER CHECK (shares BETWEEN 1 AND 1000000),
            boot_hold_ms INTEGER CHECK (boot_hold_ms BETWEEN 0 AND 86400000),
            pin_bytes INTEGER CHECK (pin_bytes > 0),
            opts_out INTEGER,
            CHECK (min_bytes <= max_bytes)
        ) STRICT;

        CREATE TABLE qemu_vms (
            vm TEXT PRIMARY KEY,
            qmp TEXT, -- null removes the configuration's VM of this name
            channel TEXT
        ) STRICT;

        CREATE TABLE reservations (
            number INTEGER PRIMARY KEY,
            id TEXT NOT NULL UNIQUE,
            idempotency_key TEXT UNIQUE,
            size_bytes INTEGER NOT NULL CHECK (size_bytes > 0),
            vm TEXT,
            created_unix_ms INTEGER NOT NULL,
            expires_unix_ms INTEGER NOT NULL,
            stage TEXT NOT NULL CHECK (stage IN ('Pending', 'Granted', 'Failed', 'Released', 'Expired', 'HandedOver')),
            reason TEXT NOT NULL,
            holders TEXT NOT NULL -- a JSON array of names
        ) STRICT;

        CREATE TABLE hyperv_owner_settings (
            vm_id TEXT PRIMARY KEY,
            startup_bytes INTEGER NOT NULL CHECK (startup_bytes > 0),
            lowest_bytes INTEGER NOT NULL,
            highest_bytes INTEGER NOT NULL,
            buffer_percent INTEGER NOT NULL,
            weight INTEGER NOT NULL
        ) STRICT;

        CREATE TABLE needs (
            vm TEXT NOT NULL,
            unix_hour INTEGER NOT NULL,
            seconds REAL NOT NULL CHECK (seconds > 0),
            mean_bytes REAL NOT NULL,
            peak_bytes INTEGER NOT NULL,
            PRIMARY KEY (vm, unix_hour)
        ) STRICT, WITHOUT ROWID;

        CREATE INDEX needs_by_hour ON needs (unix_hour);

        CREATE TABLE full_sizes (
            id INTEGER PRIMARY KEY,
            vm TEXT NOT NULL UNIQUE,
            full_bytes INTEGER NOT NULL CHECK (full_bytes > 0),
            ceiling_bytes INTEGER NOT NULL,
            process_id INTEGER
        ) STRICT;

        CREATE TABLE decisions (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            at_unix_ms INTEGER NOT NULL,
            vm TEXT NOT NULL,
            from_bytes INTEGER NOT NULL,
            to_bytes INTEGER NOT NULL,
            only_planned INTEGER NOT NULL,
            reason TEXT NOT NULL
        ) STRICT;
        """,
        """
        ALTER TABLE vm_settings RENAME TO old_vm_settings;
        CREATE TABLE vm_settings (
            vm TEXT NOT NULL, -- empty once another VM has taken the name
            min_bytes INTEGER CHECK (min_bytes > 0),
            max_bytes INTEGER CHECK (max_bytes > 0),
            shares INTEGER CHECK (shares BETWEEN 1 AND 1000000),
            boot_hold_ms INTEGER CHECK (boot_hold_ms BETWEEN 0 AND 86400000),
            pin_bytes INTEGER CHECK (pin_bytes > 0),
            opts_out INTEGER,
            min_ratio REAL CHECK (min_ratio > 0 AND min_ratio <= 1),
            max_ratio REAL CHECK (max_ratio > 0 AND max_ratio <= 1),
            swap_bytes INTEGER CHECK (swap_bytes >= 0),
            max_slowdown REAL CHECK (max_slowdown BETWEEN 0 AND 1),
            group_name TEXT,
            vm_id TEXT UNIQUE, -- null until a VM of that name is seen
            CHECK (min_bytes <= max_bytes)
        ) STRICT;
        INSERT INTO vm_settings (vm, min_bytes, max_bytes, shares, boot_hold_ms, pin_bytes, opts_out)
            SELECT * FROM old_vm_settings;
        DROP TABLE old_vm_settings;
        CREATE UNIQUE INDEX waiting_vm_settings ON vm_settings (vm) WHERE vm_id IS NULL;
        ALTER TABLE reservations ADD hold_ms INTEGER CHECK (hold_ms > 0);
        ALTER TABLE decisions ADD is_event INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE decisions ADD vm_id TEXT;

        CREATE TABLE beliefs (
            vm_id TEXT PRIMARY KEY,
            saved_unix_ms INTEGER NOT NULL,
            balance_seconds REAL NOT NULL,
            drawn_seconds REAL NOT NULL CHECK (drawn_seconds >= 0),
            came_back_for_bytes INTEGER NOT NULL,
            renews_unix_ms INTEGER NOT NULL,
            highest_floor_bytes INTEGER NOT NULL,
            moves INTEGER NOT NULL CHECK (moves >= 0),
            error REAL NOT NULL CHECK (error BETWEEN 0 AND 1),
            cost_factor REAL NOT NULL CHECK (cost_factor > 0),
            latest_slot INTEGER NOT NULL,
            peaks TEXT NOT NULL -- MiB for each quarter of an hour, parted by spaces
        ) STRICT;
        CREATE TABLE lending_bars (
            vm TEXT PRIMARY KEY,
            until_unix_ms INTEGER NOT NULL
        ) STRICT;
        """,
    ];
}
