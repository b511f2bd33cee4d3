using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>Turns successive balloon statistics into cautious figures, for a guest with no agent.</summary>
internal sealed class StatisticsReader
{
    /// <summary>
    /// The statistics do not tell whether there is swap, so all that is not available counts as floor.
    /// </summary>
    private const double FloorOverUnavailable = 1.1;

    /// <summary>Linux reads this many pages from swap for one fault.</summary>
    private const double PagesPerSwapFault = 8;

    private Timed<BalloonStatistics>? _previous;
    private ByteSize _previousSize;

    /// <summary>Null while the latest sample is absurd or incomplete.</summary>
    public GuestFigures? Figures { get; private set; }

    public void Observe(Timed<BalloonStatistics> sample, ByteSize size)
    {
        if (sample.At <= _previous?.At)
        {
            return;
        }

        // A sample does not say at which size it was taken, only that it lay between these.
        var sizes = _previous is null ? new SizeRange(size, size) : new SizeRange(size, size).With(_previousSize);
        Figures = sample.Value.Available is { } available && available.IsPlausible() && available <= sizes.Most
            ? Read(sample, available, size, sizes)
            : null;
        _previous = sample;
        _previousSize = size;
    }

    private GuestFigures Read(Timed<BalloonStatistics> sample, ByteSize available, ByteSize size, SizeRange sizes)
    {
        var statistics = sample.Value;
        var free = statistics.Free is { } told && told.IsPlausible() ? told.AtMost(available) : ByteSize.Zero;
        var pinned = sizes.Less(available).Nearest(Figures?.Pinned ?? sizes.Most);
        var inUse = sizes.Less(free).Nearest(Figures?.InUse ?? sizes.Most);
        return new GuestFigures
        {
            At = sample.At,
            Size = size,
            Floor = (pinned * FloorOverUnavailable).RoundedUp(),
            Free = size.Beyond(inUse).AtMost(free),
            Stall = StallUpTo(sample),
            Pinned = pinned,
            FromSwap = FromSwap(statistics, pinned),
            OomKills = statistics.OomKills >= 0 ? statistics.OomKills : null,
            EvictsNothing = statistics.Reclaimed is { } reclaimed && reclaimed == _previous?.Value.Reclaimed,
            HasSwapped = statistics.SwappedOut is { Bytes: > 0 } swapped && swapped.IsPlausible(),
            InSwap = new ByteSize(Rise(statistics.SwappedIn?.Bytes ?? 0, statistics.SwappedOut?.Bytes)),
        };
    }

    private ByteSize FromSwap(BalloonStatistics statistics, ByteSize pinned)
    {
        var swappedIn = new ByteSize(Rise(_previous?.Value.SwappedIn?.Bytes, statistics.SwappedIn?.Bytes));
        var change = (pinned - (Figures?.Pinned ?? pinned)).AtMost(swappedIn);
        return ((Figures?.FromSwap ?? ByteSize.Zero) + change).AtLeast(ByteSize.Zero);
    }

    private double StallUpTo(Timed<BalloonStatistics> sample)
    {
        if (_previous is not { } previous)
        {
            return 0;
        }

        var majorFaults = Rise(previous.Value.MajorFaults, sample.Value.MajorFaults);
        var swappedIn = new ByteSize(Rise(previous.Value.SwappedIn?.Bytes, sample.Value.SwappedIn?.Bytes));
        var faults = Math.Max(majorFaults, swappedIn.Pages / PagesPerSwapFault);
        return Math.Min(1, faults * GuestFigures.AssumedSecondsPerRead / (sample.At - previous.At).TotalSeconds);
    }

    private static long Rise(long? before, long? after) => before >= 0 && after > before ? (after - before).Value : 0;
}
