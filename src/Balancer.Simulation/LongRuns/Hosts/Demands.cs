namespace Balancer.Simulation.LongRuns.Hosts;

/// <summary>The ways in which work comes and goes. Sets are in MiB, and time zero is a midnight.</summary>
internal static class Demands
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    /// <summary>A set that drifts changes in steps this far apart.</summary>
    private static readonly TimeSpan DriftStep = TimeSpan.FromMinutes(5);

    public static List<DemandStep> Steady(double set) => [new(TimeSpan.Zero, set)];

    /// <summary>Works once, and then rests for good.</summary>
    public static List<DemandStep> Retired(double set, TimeSpan after) =>
        [new(TimeSpan.Zero, set), new(after, 0, Works: false)];

    /// <param name="random">If given, each length is drawn from a third to three times its own.</param>
    public static List<DemandStep> Lulls(
        double set, TimeSpan work, TimeSpan rest, TimeSpan length, Random? random = null)
    {
        List<DemandStep> steps = [];
        for (var at = TimeSpan.Zero; at < length;)
        {
            steps.Add(new(at, set));
            at += Drawn(work);
            steps.Add(new(at, 0, Works: false));
            at += Drawn(rest);
        }

        return steps;

        TimeSpan Drawn(TimeSpan time) =>
            TimeSpan.FromSeconds(Math.Ceiling(time.TotalSeconds * Math.Pow(3, (2 * random?.NextDouble() ?? 1) - 1)));
    }

    /// <summary>The same job every day, as office hours or a nightly batch are.</summary>
    /// <param name="otherwise">What it does for the rest of the day.</param>
    public static List<DemandStep> Daily(
        DemandStep job, TimeSpan lasts, DemandStep otherwise, TimeSpan length, TimeSpan? day = null)
    {
        List<DemandStep> steps = [otherwise with { At = TimeSpan.Zero }];
        for (var at = job.At; at < length; at += day ?? Day)
        {
            steps.AddRange(job with { At = at }, otherwise with { At = at + lasts });
        }

        return steps;
    }

    public static List<DemandStep> Leak(double from, double to, TimeSpan length) =>
    [
        .. Enumerable.Range(0, (int)(length / DriftStep))
            .Select(step => new DemandStep(step * DriftStep, double.Lerp(from, to, step * DriftStep / length))),
    ];
}
