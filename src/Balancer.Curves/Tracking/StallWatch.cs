using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>Follows the share of time lost to evicted pages, and notices when a stall begins.</summary>
/// <param name="shareOf">The share of a period that was lost so.</param>
internal sealed class StallWatch(Func<Activity, double> shareOf)
{
    // Two levels, so that a guest near the line does not begin to stall again and again.
    private const double BeginsAbove = 0.05;
    private const double EndsBelow = 0.02;

    private static readonly TimeSpan Window = TimeSpan.FromSeconds(1);

    private readonly List<Activity> _readings = [];

    public double Share { get; private set; }

    /// <summary>The share of the same time in which the guest worked or waited for a disk.</summary>
    public double BusyShare { get; private set; }

    public bool IsStalling { get; private set; }

    public StallLevel Level => !IsStalling ? StallLevel.None : Share >= IdleShare ? StallLevel.Heavy : StallLevel.Light;

    private double IdleShare => 1 - Math.Max(BusyShare, Share);

    /// <returns>Whether a stall has just begun.</returns>
    public bool Update(Activity sinceBoot)
    {
        _readings.Add(sinceBoot);
        while (_readings.Count > 2 && sinceBoot.Seconds - _readings[1].Seconds >= Window.TotalSeconds)
        {
            _readings.RemoveAt(0);
        }

        var wasStalling = IsStalling;
        var period = sinceBoot - _readings[0];
        Share = shareOf(period);
        var wanted = period.BusySeconds + period.IoWaitSeconds - period.OwnSeconds;
        BusyShare = period.Seconds > 0 ? Math.Clamp(wanted / period.Seconds, 0, 1) : 0;
        IsStalling = Share > (wasStalling ? EndsBelow : BeginsAbove);
        return IsStalling && !wasStalling;
    }
}
