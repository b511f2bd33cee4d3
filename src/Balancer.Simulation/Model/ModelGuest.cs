using Balancer.Core.Observations;
using Balancer.Core.Reports;

namespace Balancer.Simulation.Model;

/// <summary>
/// A guest that touches its working set at random, with the lags of a real one: pages come back at the disk's
/// speed, the curve above its size is found gradually, and tracking sleeps unless it stalls or is asked.
/// Sizes are in MiB.
/// </summary>
internal sealed class ModelGuest(double full, double workingSet)
{
    private const double ReferencesPerSecond = 60_000;
    private const double SecondsPerMiss = 1.0 / 3000;
    private static readonly TimeSpan MeasuringTakes = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan TrackingSleeps = TimeSpan.FromSeconds(40);

    private double _hot = workingSet;
    private double _discovered;
    private Measurement? _measurement;
    private TimeSpan _measuredAt;
    private TimeSpan _measureAt = TimeSpan.Zero;
    private double _faults;

    public double WorkingSet { get; set; } = workingSet;

    public double Overhead { get; init; } = full * 0.18;

    public double Floor { get; set; } = full * 0.2;

    public double SwapFree { get; set; } = 4 * full;

    /// <summary>The part of its overhead that is offline, so that its agent does not know of it.</summary>
    public double Offline { get; init; }

    /// <summary>What a burst of allocation asks for beyond its size.</summary>
    public double Burst { get; set; }

    public long OomKills { get; set; }

    /// <summary>Memory that holds pages which nothing touches any more.</summary>
    public double Cold { get; set; } = full;

    public double ReadSpeed { get; init; } = full / 40;

    /// <summary>Stall that no memory cures, as from a backup.</summary>
    public double StreamingStall { get; set; }

    public double Confidence { get; init; } = 0.9;

    /// <summary>The working set that its agent reports, where that is not the true one.</summary>
    public double? ClaimedWorkingSet { get; set; }

    public TimeSpan UptimeAtStart { get; set; } = TimeSpan.FromDays(1);

    public double Size { get; private set; }

    public double Free => Math.Max(0, Size - Overhead - _hot - Cold);

    public double Speed => (1 - StreamingStall) / (1 + (MissRatio(_hot, WorkingSet) * MissesCost));

    private static double MissesCost => ReferencesPerSecond * SecondsPerMiss;

    /// <summary>The speed that it would settle at.</summary>
    public double SpeedAt(double size) => 1 / (1 + (MissRatio(size - Overhead, WorkingSet) * MissesCost));

    public void Run(TimeSpan now, double seconds, double size)
    {
        Size = size;
        var room = Math.Max(0, size - Overhead);
        var hot = Math.Min(Math.Min(WorkingSet, room), _hot + (ReadSpeed * seconds));
        var leftBehind = Math.Max(0, _hot - hot) + (StreamingStall > 0 ? 4 * ReadSpeed * seconds : 0);
        _hot = hot;
        Cold = Math.Min(Cold + leftBehind, room - _hot);
        _faults += MissRatio(_hot, WorkingSet) * ReferencesPerSecond * Speed * seconds;
        _discovered = room < WorkingSet ? Math.Max(_discovered, room) + (ReadSpeed * seconds) : 0;

        if (now >= _measureAt)
        {
            (_measurement, _measuredAt, _measureAt) = (Measure(room), now, now + TrackingSleeps);
        }

        if (Speed < 0.95)
        {
            AskToMeasure(now);
        }
    }

    public void AskToMeasure(TimeSpan now) =>
        _measureAt = _measureAt < now + MeasuringTakes ? _measureAt : now + MeasuringTakes;

    public GuestReport Report(TimeSpan now, double pagingStall) => new()
    {
        Size = MiB(Size + 1 - Offline),
        Overhead = MiB(Overhead + 1 - Offline),
        Floor = MiB(Floor - Offline),
        Net = new SafetyNet { SwapFree = MiB(SwapFree), Anonymous = default, OomKills = OomKills },
        Burst = MiB(Burst),
        Free = MiB(Free),
        Uptime = UptimeAtStart + now,
        StallShare = Math.Max(1 - Speed, pagingStall),
        Measurement = _measurement,
        MeasurementAge = now - _measuredAt,
    };

    public BalloonStatistics Statistics() =>
        new() { Free = MiB(Free), Available = MiB(Free + Cold), MajorFaults = (long)_faults };

    private static double MissRatio(double memory, double set) => Math.Clamp(1 - (memory / set), 0, 1);

    private Measurement Measure(double room)
    {
        var seen = ClaimedWorkingSet ?? Math.Min(WorkingSet, Math.Max(_discovered, _hot));
        var set = ClaimedWorkingSet ?? WorkingSet;
        var misses = ReferencesPerSecond * Speed * seen / set;
        var curve = new MissCurve([new(MiB(0), misses), new(MiB(seen), 0)]);
        return new Measurement
        {
            Curve = curve,
            Price = new MissPrice(Speed, curve.MissesAt(MiB(room)), SecondsPerMiss, SecondsPerMiss),
            WorkingSet = MiB(seen),
            Confidence = Confidence,
        };
    }
}
