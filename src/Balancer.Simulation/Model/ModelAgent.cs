using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Model;

/// <summary>
/// Measures a model guest with the lags and errors of a real agent: the curve above its size is found only as pages
/// are read back, and tracking sleeps unless the guest stalls or it is asked. Sizes in MiB.
/// </summary>
internal sealed class ModelAgent(ModelGuest guest)
{
    private const double WakingStall = 0.05;

    private static readonly TimeSpan MeasuringTakes = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan TrackingSleeps = TimeSpan.FromSeconds(40);
    private static readonly double[] Straight = [0, 1];
    private static readonly double[] Bent = [0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95, 0.99, 1];

    private Random? _random;
    private double _discovered;
    private TimeSpan _measureAt;

    public Measurement? Measurement { get; private set; }

    public TimeSpan MeasuredAt { get; private set; }

    /// <param name="readBack">What the guest has read back since the last call.</param>
    public void Run(TimeSpan now, double readBack)
    {
        _discovered = guest.Hot < guest.WorkingSet ? Math.Max(_discovered + readBack, guest.Hot) : 0;
        if (now >= _measureAt)
        {
            (Measurement, MeasuredAt, _measureAt) = (Measure(), now, now + TrackingSleeps);
        }

        if (guest.Speed < 1 - WakingStall)
        {
            Wake(now);
        }
    }

    public void Wake(TimeSpan now) =>
        _measureAt = _measureAt < now + MeasuringTakes ? _measureAt : now + MeasuringTakes;

    private Measurement Measure()
    {
        var traits = guest.Traits;
        _random ??= new Random(traits.Seed);

        // What is read back is seen exactly. The errors are in what is found among resident pages.
        var error = traits.SetBias * (1 + (traits.Noise * ((2 * _random.NextDouble()) - 1)));
        var found = guest.Room < guest.WorkingSet ? guest.WorkingSet : guest.WorkingSet * error;
        var set = Math.Max(1, guest.ClaimedWorkingSet ?? found);
        var isFilled = guest.ClaimedWorkingSet is not null || guest.Hot >= guest.WorkingSet;
        var seen = isFilled ? set : Math.Clamp(Math.Max(_discovered, guest.Hot), 1, set);

        var secondsPerMiss = 1 / MiB(guest.ReadSpeed).Pages;
        var speed = guest.Speed / (1 - guest.StreamingStall);
        var references = guest.IsWorking ? traits.Pace * speed / secondsPerMiss : 0;
        var unseen = traits.MissRatio(seen, set);
        var curve = new MissCurve(Array.ConvertAll(
            traits.Skew == 1 ? Straight : Bent,
            part => new CurvePoint(MiB(seen * part), references * (traits.MissRatio(seen * part, set) - unseen))));
        var paid = curve.MissesAt(MiB(guest.Room));

        // Like a real agent, it takes misses that it has not yet found to be curable for useful work.
        var useful = Math.Max(speed, 1 - (paid * secondsPerMiss));
        return new Measurement
        {
            Curve = curve,
            Price = new MissPrice(useful, paid, secondsPerMiss, secondsPerMiss * traits.PriceBias),
            WorkingSet = MiB(seen),
            Confidence = guest.Confidence,
            ReferencesPerSecond = references,
            FirstReadsPerSecond = (references * unseen) + (guest.StreamingSpeed * (MiB(1) / ByteSize.FromPages(1))),
        };
    }
}
