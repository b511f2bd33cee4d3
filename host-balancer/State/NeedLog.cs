using System.Collections.Immutable;
using Balancer.Core.Sizes;
using Balancer.Planning.Forecasts;

namespace Balancer.Host.State;

/// <summary>What each VM has needed, by the hour. Adding never waits for the disk.</summary>
internal sealed class NeedLog(StateFile file)
{
    public static readonly TimeSpan KeptFor = TimeSpan.FromDays(30);

    /// <summary>A peak is the median over this long, so that a short job makes it and one odd curve does not.</summary>
    private static readonly TimeSpan Spell = TimeSpan.FromSeconds(10);

    private readonly Lock _turn = new();
    private readonly Dictionary<string, (Need Need, ImmutableList<ByteSize> Sizes)> _thisSpell = [];
    private readonly Dictionary<string, Need> _unwritten = [];
    private long _hour;

    /// <param name="needs">The VMs whose need is known now.</param>
    public void Add(DateTimeOffset now, TimeSpan elapsed, IEnumerable<(string Vm, ByteSize Size)> needs)
    {
        lock (_turn)
        {
            _hour = HourOf(now);
            foreach (var (vm, size) in needs)
            {
                var (before, earlier) = _thisSpell.GetValueOrDefault(vm, (default, []));
                var sizes = earlier.Add(size).Sort();
                var spell = (before + new Need(elapsed, size, size)) with { Peak = sizes[(sizes.Count - 1) / 2] };
                _thisSpell[vm] = (spell, sizes);
                if (spell.Observed >= Spell)
                {
                    _unwritten[vm] = _unwritten.GetValueOrDefault(vm) + spell;
                    _thisSpell.Remove(vm);
                }
            }
        }
    }

    public void ForgetUnfinished(IEnumerable<string> stillRunning)
    {
        lock (_turn)
        {
            _thisSpell.Keys.Except(stillRunning).ToList().ForEach(vm => _thisSpell.Remove(vm));
        }
    }

    /// <summary>Until a VM has been seen for a whole spell, the part that there is stands in.</summary>
    /// <param name="name">What release 0.1.0 stored the VM's hours under.</param>
    public Need Read(string vm, DateTimeOffset now, string? name = null)
    {
        var hours = file.Read(database => database.Query(
            "SELECT seconds, mean_bytes, peak_bytes FROM needs WHERE vm IN ($1, $3) AND unix_hour >= $2",
            row => new Need(TimeSpan.FromSeconds(row.GetDouble(0)), new((long)row.GetDouble(1)), new(row.GetInt64(2))),
            [vm, HourOf(now - KeptFor), name]));
        lock (_turn)
        {
            var whole = hours.Aggregate(_unwritten.GetValueOrDefault(vm), (sum, hour) => sum + hour);
            return whole.Observed > TimeSpan.Zero ? whole : _thisSpell.GetValueOrDefault(vm).Need;
        }
    }

    /// <summary>If it fails, what was to be written is lost: advice can do without a few seconds.</summary>
    public void Save()
    {
        KeyValuePair<string, Need>[] batch;
        long hour;
        lock (_turn)
        {
            (batch, hour) = ([.. _unwritten], _hour);
            _unwritten.Clear();
        }

        if (batch.Length == 0)
        {
            return;
        }

        file.Write(database =>
        {
            foreach (var (vm, need) in batch)
            {
                database.Execute(
                    """
                    INSERT INTO needs VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO UPDATE SET
                        mean_bytes = (mean_bytes * seconds + $4 * $3) / (seconds + $3),
                        seconds = seconds + $3,
                        peak_bytes = max(peak_bytes, $5)
                    """,
                    [vm, hour, need.Observed.TotalSeconds, need.Mean, need.Peak]);
            }

            database.Execute("DELETE FROM needs WHERE unix_hour < $1", hour - (long)KeptFor.TotalHours);
        });
    }

    private static long HourOf(DateTimeOffset time) => (long)(time - DateTimeOffset.UnixEpoch).TotalHours;
}
