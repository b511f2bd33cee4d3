namespace Balancer.Lab.Loads;

/// <summary>Debian's PostgreSQL in a guest, with a table "records" of rows that fill 4 KiB each.</summary>
internal static class GuestPostgres
{
    public const string DataDirectory = "/data/pg";

    private const string Programs = "/usr/lib/postgresql/15";

    /// <summary>What the guest's data disk needs.</summary>
    public static string[] Directories => [Programs, "/usr/share/postgresql/15"];

    /// <summary>Script lines that start the server, fill the table, and leave psql and pgbench ready to use.</summary>
    public static string Start(int rows, string options) => $"""
        mkdir -p /etc {DataDirectory} /usr/share /usr/lib /dev/shm
        ln -s /data/usr/share/postgresql /usr/share; ln -s /data/usr/lib/postgresql /usr/lib
        echo 'postgres:x:70:70::{DataDirectory}:/bin/sh' >>/etc/passwd
        chown 70 {DataDirectory}; chmod 755 /; chmod 1777 /tmp /dev/shm; chmod 666 /dev/null /dev/urandom
        export PATH={Programs}/bin:$PATH PGHOST=/tmp PGUSER=postgres PGDATA={DataDirectory}
        as_postgres="start-stop-daemon --start --chuid 70:70 --name none --startas"
        $as_postgres {Programs}/bin/initdb -- --no-sync --no-locale
        $as_postgres {Programs}/bin/postgres -- {options} -h '' -k /tmp -F --jit=off --autovacuum=off &
        until pg_isready; do kill -0 $!; sleep 1; done
        psql -c 'create unlogged table records (id integer primary key, body text)' \
            -c 'alter table records alter body set storage plain' \
            -c "insert into records select id, repeat('x', 4000) from generate_series(1, {rows}) id" -c checkpoint
        """;
}
