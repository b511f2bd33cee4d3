using System.Collections.Concurrent;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>Remembers until when an OOM kill keeps each VM from lending, so that a restart does not end that.</summary>
/// <remarks>One thread may call <see cref="Add"/>, which never waits, and one other <see cref="Save"/>.</remarks>
internal sealed class LendingBars(StateFile file)
{
    private readonly ConcurrentDictionary<string, DateTimeOffset> _known = new(file.Read(Load));
    private readonly ConcurrentDictionary<string, Bar> _unwritten = [];
    private readonly ConcurrentDictionary<string, long> _counts = [];

    /// <summary>How many were added since the service started.</summary>
    public long CountFor(string vm) => _counts.GetValueOrDefault(vm);

    /// <summary>It may have passed.</summary>
    public DateTimeOffset? EndFor(string vm) => _known.TryGetValue(vm, out var end) ? end : null;

    public void Add(string vm, DateTimeOffset now, TimeSpan length)
    {
        _counts[vm] = CountFor(vm) + 1;
        _known[vm] = now + length;
        _unwritten[vm] = new Bar(now, now + length);
    }

    /// <summary>If it fails, the bars wait for the next call.</summary>
    public void Save()
    {
        var batch = _unwritten.ToArray();
        if (batch.Length == 0)
        {
            return;
        }

        var now = batch.Max(bar => bar.Value.Start);
        file.Write(database =>
        {
            database.Execute("DELETE FROM lending_bars WHERE until_unix_ms < $1", now);
            foreach (var (vm, bar) in batch)
            {
                database.Execute("REPLACE INTO lending_bars VALUES ($1, $2)", vm, bar.End);
            }
        });
        Array.ForEach(batch, written => _unwritten.TryRemove(written));
        Array.ForEach([.. _known.Where(bar => bar.Value < now)], ended => _known.TryRemove(ended));
    }

    private static List<KeyValuePair<string, DateTimeOffset>> Load(SqliteConnection database) => database.Query(
        "SELECT vm, until_unix_ms FROM lending_bars", row => KeyValuePair.Create(row.GetString(0), row.TimeAt(1)));

    private sealed record Bar(DateTimeOffset Start, DateTimeOffset End);
}
