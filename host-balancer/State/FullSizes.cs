using System.Collections.Concurrent;
using Balancer.Core.Sizes;
using Balancer.Hypervisors;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>Remembers what each VM's owner configured, for the day when its hypervisor no longer says.</summary>
/// <remarks>One thread may call <see cref="Resolve"/>, which never waits, and one other <see cref="Save"/>.</remarks>
internal sealed class FullSizes(StateFile file)
{
    /// <summary>Names come and go for ever on some hosts, so those recorded longest ago are forgotten.</summary>
    public const int MaxKept = 10_000;

    private readonly ConcurrentDictionary<string, Entry> _known = new(file.Read(Load));
    private readonly ConcurrentDictionary<string, Entry> _unwritten = [];

    /// <summary>The hypervisor's word always wins, since the owner may have changed the size.</summary>
    public ByteSize Resolve(string vm, VmReading reading)
    {
        var seen = new Entry(reading.FullSize, reading.Ceiling, reading.ProcessId);
        var known = _known.GetValueOrDefault(vm);
        if (reading.FullSizeIsGuessed)
        {
            // Another process under the same name is another VM, of which the record says nothing.
            var isSameRun = known is not null && known == seen with { Full = known.Full };
            return isSameRun ? known!.Full : seen.Full;
        }

        if (seen != known && seen.Full > ByteSize.Zero)
        {
            _known[vm] = seen;
            _unwritten[vm] = seen;
        }

        return seen.Full;
    }

    /// <summary>If it fails, the sizes wait for the next call.</summary>
    public void Save()
    {
        var batch = _unwritten.ToArray();
        if (batch.Length == 0)
        {
            return;
        }

        List<string> forgotten = [];
        file.Write(database =>
        {
            foreach (var (vm, entry) in batch)
            {
                database.Execute(
                    "REPLACE INTO full_sizes (vm, full_bytes, ceiling_bytes, process_id) VALUES ($1, $2, $3, $4)",
                    [vm, entry.Full, entry.Ceiling, entry.ProcessId]);
            }

            forgotten = database.Query(
                """
                DELETE FROM full_sizes WHERE id <= (SELECT id FROM full_sizes ORDER BY id DESC LIMIT 1 OFFSET $1)
                RETURNING vm
                """,
                row => row.GetString(0),
                MaxKept);
        });

        // A VM that still runs is recorded again in the next round.
        forgotten.ForEach(vm => _known.TryRemove(vm, out _));
        Array.ForEach(batch, written => _unwritten.TryRemove(written));
    }

    private static List<KeyValuePair<string, Entry>> Load(SqliteConnection database) => database.Query(
        "SELECT vm, full_bytes, ceiling_bytes, process_id FROM full_sizes",
        row => KeyValuePair.Create(
            row.GetString(0), new Entry(new(row.GetInt64(1)), new(row.GetInt64(2)), (int?)row.NumberAt(3))));

    private sealed record Entry(ByteSize Full, ByteSize Ceiling, int? ProcessId);
}
