using System.Threading.Channels;

namespace Balancer.Host.State;

/// <summary>The history of decisions. Adding one never waits; one other thread writes them in batches.</summary>
internal sealed class DecisionLog
{
    public const int MaxKept = 100_000;

    /// <summary>While the disk refuses them, the newest this many wait in memory.</summary>
    public const int MaxWaiting = 10_000;

    private readonly StateFile _file;
    private readonly Channel<Decision> _added;
    private readonly Queue<Decision> _unwritten = [];
    private long _dropped;

    public DecisionLog(StateFile file)
    {
        _file = file;
        var limit = new BoundedChannelOptions(MaxWaiting) { FullMode = BoundedChannelFullMode.DropOldest };
        _added = Channel.CreateBounded<Decision>(limit, itemDropped: _ => Interlocked.Increment(ref _dropped));
    }

    public void Add(Decision decision) => _added.Writer.TryWrite(decision);

    /// <summary>How many were dropped unwritten since the last call.</summary>
    public long TakeDropped() => Interlocked.Exchange(ref _dropped, 0);

    /// <summary>The newest stored decisions before the given one, newest first.</summary>
    public List<Decision> ReadPage(int count, long beforeId = long.MaxValue, DecisionFilter? filter = null) =>
        _file.Read(database => database.Query(
            """
            SELECT at_unix_ms, vm, from_bytes, to_bytes, reason, only_planned, id, is_event, vm_id FROM decisions
            WHERE id < $1 AND ($3 IS NULL OR coalesce(vm_id = $4, vm = $3))
                AND ($5 IS NULL OR at_unix_ms >= $5) AND ($6 IS NULL OR at_unix_ms < $6)
            ORDER BY id DESC LIMIT $2
            """,
            row => new Decision(
                row.TimeAt(0), row.GetString(1), new(row.GetInt64(2)), new(row.GetInt64(3)), row.GetString(4))
            {
                IsOnlyPlanned = row.GetBoolean(5),
                Id = row.GetInt64(6),
                IsEvent = row.GetBoolean(7),
                VmId = row.TextAt(8),
            },
            [beforeId, count, filter?.Vm, filter?.VmId, filter?.Since, filter?.Until]));

    /// <summary>If it fails, the decisions wait for the next call.</summary>
    public void Save()
    {
        while (_added.Reader.TryRead(out var decision))
        {
            _unwritten.Enqueue(decision);
            if (_unwritten.Count > MaxWaiting)
            {
                _unwritten.Dequeue();
                Interlocked.Increment(ref _dropped);
            }
        }

        if (_unwritten.Count == 0)
        {
            return;
        }

        _file.Write(database =>
        {
            foreach (var made in _unwritten)
            {
                database.Execute(
                    """
                    INSERT INTO decisions (at_unix_ms, vm, from_bytes, to_bytes, only_planned, reason, is_event, vm_id)
                    VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
                    """,
                    [made.At, made.Vm, made.From, made.To, made.IsOnlyPlanned, made.Reason, made.IsEvent, made.VmId]);
            }

            database.Execute("DELETE FROM decisions WHERE id <= last_insert_rowid() - $1", MaxKept);
        });
        _unwritten.Clear();
    }
}
