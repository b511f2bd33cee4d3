using Balancer.Core.Sizes;

namespace Balancer.Lab.Guests;

/// <summary>A guest's size at some moment between the question and the answer.</summary>
internal readonly record struct SizeReading(TimeSpan AskedAt, TimeSpan AnsweredAt, ByteSize Size);

/// <summary>One guest's sizes over time. Any thread may use it.</summary>
internal sealed class SizeLog
{
    private readonly List<SizeReading> _readings = [];
    private readonly Lock _lock = new();

    public SizeReading[] Readings
    {
        get
        {
            lock (_lock)
            {
                return [.. _readings];
            }
        }
    }

    public ByteSize Latest
    {
        get
        {
            lock (_lock)
            {
                return _readings[^1].Size;
            }
        }
    }

    /// <summary>The sum that the guests surely had, at each moment at which one of them answered.</summary>
    /// <remarks>
    /// Reads are not simultaneous: a donor read before it shrank and a recipient read after it grew would add up to
    /// an overdraft that never was. Between two readings a guest had at least the lesser, however far apart they are.
    /// </remarks>
    public static List<(TimeSpan At, ByteSize Sum)> Sums(IEnumerable<SizeLog> logs)
    {
        var guests = logs.Select(log => log.Readings).ToArray();
        var moments = guests.SelectMany(readings => readings).Select(reading => reading.AnsweredAt).Order().ToArray();
        var sums = new ByteSize[moments.Length];
        foreach (var readings in guests)
        {
            var (before, after) = (0, 0);
            foreach (var (index, moment) in moments.Index())
            {
                while (before + 1 < readings.Length && readings[before + 1].AnsweredAt <= moment)
                {
                    before++;
                }

                while (after + 1 < readings.Length && readings[after].AskedAt < moment)
                {
                    after++;
                }

                sums[index] += readings[Math.Min(before, after)..(Math.Max(before, after) + 1)]
                    .Select(reading => reading.Size).Aggregate(ByteSize.Min);
            }
        }

        return [.. moments.Zip(sums)];
    }

    public void Add(SizeReading reading)
    {
        lock (_lock)
        {
            _readings.Add(reading);
        }
    }

    /// <summary>When a reading last differed from the one before it, or zero.</summary>
    public TimeSpan FindLastMove()
    {
        var readings = Readings;
        return readings.Skip(1).Where((reading, before) => reading.Size != readings[before].Size)
            .LastOrDefault().AnsweredAt;
    }

    public bool MovedBetween(TimeSpan from, TimeSpan to) =>
        Readings.Where(reading => reading.AnsweredAt >= from && reading.AskedAt <= to)
            .DistinctBy(reading => reading.Size).Skip(1).Any();
}
