using Balancer.Core.Sizes;

namespace Balancer.Benchmarks.Tracking;

/// <summary>Debian's sqlite3 looking up random rows, flat out, through its own cache and the page cache.</summary>
internal static class SqliteLoad
{
    public const string Program = "sqlite3";

    public const string Database = "/data/rows.db";

    /// <summary>Over half a page, so that each row has a page to itself.</summary>
    private const int RowBytes = 3000;

    private const int CacheKiB = 16 * 1024;

    /// <summary>A script that makes the database, and leaves it cached and clean.</summary>
    public static string Create(ByteSize size) => $"""
        {Program} {Database} "PRAGMA journal_mode = OFF; CREATE TABLE rows (id INTEGER PRIMARY KEY, body BLOB);
          INSERT INTO rows SELECT value, zeroblob({RowBytes}) FROM generate_series(1, {size.Pages})" && sync
        """;

    /// <summary>A pipeline that prints <c>done=LOOKUPS</c> after each query, until its last process is ended.</summary>
    /// <param name="wrapper">A command, such as timeout, through which to run the program.</param>
    public static string Query(ByteSize set, string wrapper = "", int lookups = 25_000)
    {
        var keys = $"SELECT abs(random() % {set.Pages}) + 1 AS id FROM generate_series(1, {lookups})";
        var query = $"WITH keys AS MATERIALIZED ({keys}) "
            + "SELECT 'done=' || count(body) FROM keys CROSS JOIN rows USING (id);";
        return $"""yes "{query}" | {wrapper} {Program} -cmd "PRAGMA cache_size = -{CacheKiB}" {Database}""";
    }
}
