using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>What a guest has lately read from its disks, seen from outside. A backup reads as thrashing does.</summary>
/// <param name="Stall">The share of the time in which it waited for a read.</param>
/// <param name="IsSequential">Whether its reads were so large that they must have run through files in order.</param>
internal sealed record DiskFigures(TimeSpan At, double Stall, ByteSize ReadPerSecond, bool IsSequential);

/// <summary>Turns successive counters of a guest's reads into figures.</summary>
internal sealed class DiskReader
{
    /// <summary>Linux reads ahead by 128 KiB, and a miss reads 4 to 32.</summary>
    private static readonly ByteSize SequentialRead = ByteSize.FromKiB(48);

    private Timed<DiskCounters>? _previous;

    /// <summary>Null until two samples of the same counters have come.</summary>
    public DiskFigures? Figures { get; private set; }

    public void Observe(Timed<DiskCounters> sample)
    {
        if (sample.At <= _previous?.At)
        {
            return;
        }

        Figures = _previous is { } previous ? Between(previous, sample) : null;
        _previous = sample;
    }

    private static DiskFigures? Between(Timed<DiskCounters> first, Timed<DiskCounters> last)
    {
        var (before, after, seconds) = (first.Value, last.Value, (last.At - first.At).TotalSeconds);
        if (before.Read < ByteSize.Zero || after.Read < before.Read || !(after.Read - before.Read).IsPlausible())
        {
            return null;
        }

        var read = after.Read - before.Read;
        var reads = after.Reads - before.Reads is > 0 and var counted ? (double)counted : read.Pages;
        var waited = after.Waited?.TotalSeconds - before.Waited?.TotalSeconds is >= 0 and var told
            ? told
            : reads * GuestFigures.AssumedSecondsPerRead;
        var isSequential = reads > 0 && read / reads >= SequentialRead;
        return new DiskFigures(last.At, Math.Min(1, waited / seconds), read / seconds, isSequential);
    }
}
