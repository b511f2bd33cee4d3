using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>MariaDB and a JVM. Their data and code are made on the host, since a guest would take minutes.</summary>
internal static class ServerCases
{
    private const string Java = "/usr/lib/jvm/java-17-openjdk-amd64";
    private const string Socket = "/run/mysqld.sock";
    private const int Rows = 2_500_000;

    /// <summary>It keeps 160 MiB of records, reads them at random, and makes garbage as it goes.</summary>
    private const string Churn = """
        public class Churn {
            static volatile byte[] garbage;
            public static void main(String[] arguments) {
                var records = new byte[10_000][16_000];
                var random = new java.util.Random(1);
                long start = System.nanoTime(), work = 0;
                for (int second = 1; ; work++) {
                    garbage = records[random.nextInt(records.length)].clone();
                    if (System.nanoTime() - start > second * 1_000_000_000L) {
                        System.out.println(second++ == 10 ? "ready" : "tps: ".concat(Long.toString(work)));
                        work = 0;
                    }
                }
            }
        }
        """;

    private static readonly string Database = Path.Combine(LabPaths.Cache, $"sysbench-{Rows}");
    private static readonly string Classes = Path.Combine(LabPaths.Cache, "churn");

    public static Comparison MariaDb { get; } = new SqueezedServer(
        $"""
        rm -f {Socket}
        mariadbd --no-defaults --user=root --datadir=/data{Database} --socket={Socket} --skip-networking \
            --skip-grant-tables --innodb-buffer-pool-size=640M --innodb-log-file-size=16M \
            --innodb-buffer-pool-load-at-startup=0 &
        until [ -e {Socket} ] && mariadb -S {Socket} -e 'SELECT 1'; do kill -0 $!; sleep 0.5; done
        mariadb -S {Socket} -e 'SELECT COUNT(*) FROM sbtest.sbtest1'
        echo ready
        cd /data/usr/share/sysbench
        sysbench ./oltp_point_select.lua --mysql-socket={Socket} --table-size={Rows} \
            --rand-type=uniform --time=0 --report-interval=1 run
        """,
        $"mysql --socket {Socket} --min 64M")
    {
        // Each query that misses brings back one of 35,000 pages.
        Recovery = TimeSpan.FromSeconds(150),
    }.Named("mariadb", new GuestSpec
    {
        Programs = ["mariadbd", "mariadb", "sysbench"],
        Directories = [Database, "/usr/share/sysbench"],
    }) with
    { Prepare = cancellation => MakeOnceAsync(Database, MakeDatabaseAsync, cancellation) };

    public static Comparison Jvm { get; } = new SqueezedServer(
        $"/data{Java}/bin/java -XX:+UseZGC -XX:ZUncommitDelay=1 -Xms64m -Xmx720m -XX:TieredStopAtLevel=1 "
            + $"-cp /data{Classes} Churn",
        "jvm --min 256M")
        .Named("jvm", new GuestSpec { Directories = [Java, Classes] }) with
    { Prepare = cancellation => MakeOnceAsync(Classes, CompileAsync, cancellation) };

    private static async Task MakeOnceAsync(
        string directory, Func<string, CancellationToken, Task> make, CancellationToken cancellation)
    {
        if (!Directory.Exists(directory))
        {
            using var scratch = new ScratchDirectory(LabPaths.Cache);
            await make(Directory.CreateDirectory(scratch.PathOf("made")).FullName, cancellation);
            Directory.Move(scratch.PathOf("made"), directory);
        }
    }

    private static Task CompileAsync(string directory, CancellationToken cancellation)
    {
        File.WriteAllText(Path.Combine(directory, "Churn.java"), Churn);
        string[] compiler = ["-m", "jdk.compiler/com.sun.tools.javac.Main", "Churn.java"];
        return ChildProcess.RunAsync($"{Java}/bin/java", compiler, directory, cancellation);
    }

    /// <summary>The table has sysbench's columns, and fills 550 MiB.</summary>
    private static Task MakeDatabaseAsync(string directory, CancellationToken cancellation)
    {
        var sql = $"""
            CREATE DATABASE sbtest;
            USE sbtest;
            CREATE TABLE sbtest1 (id INT PRIMARY KEY, k INT, c CHAR(120), pad CHAR(60)) CHARSET latin1;
            SET unique_checks = 0, foreign_key_checks = 0;
            INSERT INTO sbtest1 SELECT seq, seq, REPEAT(MD5(seq), 3), MD5(seq) FROM seq_1_to_{Rows};
            """;
        const string Bootstrap =
            """echo "$0" | mariadbd --no-defaults --user="$1" --datadir="$2" --innodb-log-file-size=16M --bootstrap""";
        return ChildProcess.RunAsync("sh", ["-c", Bootstrap, sql, Environment.UserName, directory], "", cancellation);
    }
}
