using Balancer.Core.Sizes;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>Runs statements whose values are bound to $1, $2 and so on.</summary>
internal static class Sql
{
    public static void Execute(this SqliteConnection database, string sql, params object?[] values)
    {
        using var command = Prepare(database, sql, values);

        // ExecuteNonQuery hides the failure of any statement that follows one which returns rows.
        using var results = command.ExecuteReader();
        while (results.Read() || results.NextResult())
        {
        }
    }

    public static List<T> Query<T>(
        this SqliteConnection database, string sql, Func<SqliteDataReader, T> read, params object?[] values)
    {
        using var command = Prepare(database, sql, values);
        using var row = command.ExecuteReader();
        List<T> results = [];
        while (row.Read())
        {
            results.Add(read(row));
        }

        return results;
    }

    public static long? NumberAt(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetInt64(column);

    public static double? RealAt(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetDouble(column);

    public static TimeSpan? DurationAt(this SqliteDataReader row, int column) =>
        row.NumberAt(column) is { } milliseconds ? TimeSpan.FromMilliseconds(milliseconds) : null;

    public static string? TextAt(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetString(column);

    public static DateTimeOffset TimeAt(this SqliteDataReader row, int column) =>
        DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64(column));

    public static ByteSize? SizeAt(this SqliteDataReader row, int column) =>
        row.NumberAt(column) is { } bytes ? new ByteSize(bytes) : null;

    private static SqliteCommand Prepare(SqliteConnection database, string sql, object?[] values)
    {
        var command = database.CreateCommand();
        command.CommandText = sql;
        foreach (var (index, value) in values.Index())
        {
            var stored = value switch
            {
                ByteSize size => size.Bytes,
                DateTimeOffset time => time.ToUnixTimeMilliseconds(),
                TimeSpan length => (long)length.TotalMilliseconds,
                _ => value,
            };
            command.Parameters.AddWithValue($"${index + 1}", stored ?? DBNull.Value);
        }

        return command;
    }
}
