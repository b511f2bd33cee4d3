namespace Balancer.Host.Recording;

/// <summary>Answers for any period from the resolutions that suit it, so that a long one takes no longer.</summary>
internal static class Retrospect
{
    /// <summary>A series is made from the finest resolution that has no more frames than this in its period.</summary>
    private const int MostFramesRead = 1500;

    /// <summary>The period as one frame. Its ends are as exact as the record still is at those times.</summary>
    public static Frame Sum(this Record record, Period period) =>
        Frame.Sum(period.Since, period.Length, record.Cover(Resolution.Hourly, period));

    /// <summary>The period in frames of one length, oldest first. Time with no service has none.</summary>
    public static List<Frame> Series(this Record record, Period period, int mostFrames, int? only = null)
    {
        period = record.Recorded(period);
        var resolution = Resolution.All.FirstOrDefault(
            one => period.Length / one.Step <= MostFramesRead && record.Reaches(one, period.Since),
            Resolution.Hourly);
        var length = resolution.Step * Math.Max(1, Math.Ceiling(period.Length / resolution.Step / mostFrames));
        var wide = new Resolution(length, period.Length);

        List<Frame> series = [];
        List<Frame> parts = [];
        foreach (var frame in record.Frames(resolution, period, only))
        {
            if (parts is [var first, ..] && wide.StartOf(first.Start) != wide.StartOf(frame.Start))
            {
                Close();
            }

            parts.Add(frame);
        }

        Close();
        return series;

        void Close()
        {
            series.AddRange(parts.Count > 0 ? [Frame.Sum(wide.StartOf(parts[0].Start), length, parts)] : []);
            parts.Clear();
        }
    }

    /// <summary>The part of the period that does not lie before the record.</summary>
    public static Period Recorded(this Record record, Period period)
    {
        var finest = Resolution.All.First(one => record.Reaches(one, DateTimeOffset.MinValue));
        var oldest = record.Oldest(finest) ?? period.Until;
        return oldest > period.Since ? period with { Since = oldest < period.Until ? oldest : period.Until } : period;
    }

    /// <summary>Whether the resolution still has all that was recorded from that time on.</summary>
    private static bool Reaches(this Record record, Resolution resolution, DateTimeOffset time) =>
        resolution.Coarser is not { } coarser
        || record.Oldest(resolution) is not { } oldest
        || oldest <= time
        || (coarser.StartOf(oldest) <= record.Oldest(coarser) && record.Reaches(coarser, time));

    private static IEnumerable<Frame> Cover(this Record record, Resolution resolution, Period period)
    {
        if (period.Length <= TimeSpan.Zero)
        {
            return [];
        }

        if (resolution.Finer is not { } finer)
        {
            return record.Frames(resolution, period);
        }

        var first = resolution.StartOf(period.Since + resolution.Step - TimeSpan.FromTicks(1));
        var last = resolution.StartOf(period.Until);
        return first >= last
            ? Edge(period)
            : Edge(period with { Until = first })
                .Concat(record.Frames(resolution, new(first, last)))
                .Concat(Edge(period with { Since = last }));

        IEnumerable<Frame> Edge(Period edge) => edge.Length <= TimeSpan.Zero || record.Reaches(finer, edge.Since)
            ? record.Cover(finer, edge)
            : record.Frames(resolution, edge);
    }
}
