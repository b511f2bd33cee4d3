using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Planning.Reservations;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.State;

/// <summary>Keeps reservations. A change is on the disk before it shows. One caller at a time may make one.</summary>
internal sealed class ReservationStore(StateFile file)
{
    public const int MaxEndedKept = 1000;

    private volatile List<StoredReservation> _current = file.Read(Load);

    /// <summary>Oldest first. Never waits.</summary>
    public IReadOnlyList<StoredReservation> Current => _current;

    public StoredReservation? Find(string id) => _current.Find(reservation => reservation.Id == id);

    /// <summary>Adds reservations, or changes those of the same ids.</summary>
    public void Save(params IReadOnlyList<StoredReservation> reservations)
    {
        var changed = _current;
        file.Write(database =>
        {
            foreach (var one in reservations)
            {
                var (stage, _, reason) = one.Verdict;
                var holders = new JsonArray([.. one.Verdict.Holders.Select(name => (JsonNode)name)]).ToJsonString();
                database.Execute(
                    """
                    INSERT INTO reservations VALUES (NULL, $1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
                    ON CONFLICT (id) DO UPDATE SET vm = $4, expires_unix_ms = $6, stage = $7, reason = $8, holders = $9
                    """,
                    [
                        one.Id, one.Key, one.Size, one.Vm, one.CreatedAt, one.ExpiresAt, $"{stage}", reason, holders,
                        one.Hold,
                    ]);
            }

            database.Execute(
                """
                DELETE FROM reservations WHERE number IN (
                    SELECT number FROM reservations WHERE stage NOT IN ('Pending', 'Granted')
                    ORDER BY id = $2 DESC, number DESC LIMIT -1 OFFSET $1)
                """,
                [MaxEndedKept, reservations[^1].Id]);
            changed = Load(database);
        });
        _current = changed;
    }

    private static List<StoredReservation> Load(SqliteConnection database) => database.Query(
        """
        SELECT id, size_bytes, created_unix_ms, expires_unix_ms, idempotency_key, vm, stage, reason, holders, hold_ms
        FROM reservations ORDER BY number
        """,
        Read);

    private static StoredReservation Read(SqliteDataReader row)
    {
        var (size, stage) = (new ByteSize(row.GetInt64(1)), Enum.Parse<ReservationStage>(row.GetString(6)));
        return new StoredReservation(row.GetString(0), size, row.TimeAt(2), row.TimeAt(3))
        {
            Key = row.TextAt(4),
            Vm = row.TextAt(5),
            Hold = row.DurationAt(9),
            Verdict = new(stage, stage == ReservationStage.Granted ? size : ByteSize.Zero, row.GetString(7))
            {
                Holders = [.. JsonNode.Parse(row.GetString(8))!.AsArray().GetValues<string>()],
            },
        };
    }
}
