using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>
/// Decides whether reads of the page cache are watched while tracking sleeps. No bit gathers them for free: each passes
/// a probe. So probing has an account of processor time, which a slow or occasional reader never empties.
/// </summary>
internal sealed class ReadAllowance
{
    // What is earned: a share of the time of the processors that work, and more while one is idle anyway.
    private const double ShareOfWork = 0.0025;
    private const double ShareOfIdleness = 0.01;

    /// <summary>Enough for a job that reads gigabytes in one go.</summary>
    private const double MostSeconds = 3;

    /// <summary>
    /// With this share of first touches the curve is still forming, or reads go to disk and dwarf the probe's cost.
    /// </summary>
    private const double Novel = 0.1;

    private Activity? _last;
    private double _seconds;

    /// <param name="spentSeconds">What probing has cost since the last call.</param>
    /// <param name="novelty">The share of reads that go to resident pages never seen before.</param>
    /// <returns>Whether probing may go on.</returns>
    public bool Settle(Activity sinceBoot, double spentSeconds, double novelty)
    {
        var period = sinceBoot - (_last ?? sinceBoot);
        _last = sinceBoot;
        var earned = (Math.Max(period.BusySeconds, period.Seconds) * ShareOfWork)
            + (Math.Max(period.Seconds - period.BusySeconds, 0) * ShareOfIdleness);
        _seconds = Math.Clamp(_seconds + earned - spentSeconds, 0, MostSeconds);
        return _seconds > 0 || novelty >= Novel;
    }
}
