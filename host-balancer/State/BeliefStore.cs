using System.Collections.Concurrent;
using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Control;
using Balancer.Planning.Guard.Accounts;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>
/// What has been learnt of each VM, by its identity, so that neither a restart nor a new name loses it.
/// </summary>
/// <remarks>One thread may call <see cref="Put"/>, which never waits, and one other <see cref="Save"/>.</remarks>
internal sealed class BeliefStore(StateFile file)
{
    /// <summary>Nothing in a belief looks further back.</summary>
    private static readonly TimeSpan KeptFor = TimeSpan.FromDays(14);

    private readonly ConcurrentDictionary<string, Stored> _known = new(file.Read(Load));
    private readonly ConcurrentDictionary<string, Stored> _unwritten = [];

    public VmMemory? Find(string id, DateTimeOffset now)
    {
        if (!_known.TryGetValue(id, out var stored) || now - stored.At > KeptFor)
        {
            return null;
        }

        var account = stored.Memory.Account;
        var passed = now > stored.At ? now - stored.At : TimeSpan.Zero;
        return stored.Memory with { Account = account with { RenewsIn = account.RenewsIn - passed } };
    }

    public void Put(string id, DateTimeOffset now, VmMemory memory) => _known[id] = _unwritten[id] = new(now, memory);

    /// <summary>If it fails, the beliefs wait for the next call.</summary>
    public void Save()
    {
        var batch = _unwritten.ToArray();
        if (batch.Length == 0)
        {
            return;
        }

        var oldest = batch.Max(vm => vm.Value.At) - KeptFor;
        file.Write(database =>
        {
            database.Execute("DELETE FROM beliefs WHERE saved_unix_ms < $1", oldest);
            Array.ForEach(batch, vm => Write(database, vm.Key, vm.Value));
        });
        Array.ForEach(batch, written => _unwritten.TryRemove(written));
        Array.ForEach([.. _known.Where(vm => vm.Value.At < oldest)], gone => _known.TryRemove(gone));
    }

    private static void Write(SqliteConnection database, string id, Stored stored)
    {
        var (account, floor, record, peaks) = stored.Memory;
        database.Execute(
            "REPLACE INTO beliefs VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)",
            [
                id, stored.At, account.Balance, account.Drawn, account.CameBackFor, stored.At + account.RenewsIn, floor,
                record.Moves, record.Error, record.CostFactor,
                peaks.Slot, string.Join(' ', peaks.Sizes.Select(size => (long)size.MiB)),
            ]);
    }

    private static List<KeyValuePair<string, Stored>> Load(SqliteConnection database) =>
        database.Query("SELECT * FROM beliefs", row => KeyValuePair.Create(row.GetString(0), Read(row)));

    private static Stored Read(SqliteDataReader row)
    {
        var at = row.TimeAt(1);
        var peaks = row.GetString(11).Split(' ').Select(mib => uint.TryParse(mib, out var size) ? size : 0);
        return new Stored(at, new VmMemory(
            new AccountStatement(row.GetDouble(2), row.GetDouble(3), new(row.GetInt64(4)), row.TimeAt(5) - at),
            new ByteSize(row.GetInt64(6)),
            new TrackRecord(row.GetInt32(7), row.GetDouble(8), row.GetDouble(9)),
            new DailyPeaks(row.GetInt64(10), [.. peaks.Select(mib => ByteSize.FromMiB(mib))])));
    }

    private sealed record Stored(DateTimeOffset At, VmMemory Memory);
}
