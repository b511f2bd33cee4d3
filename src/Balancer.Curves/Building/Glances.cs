using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// Some very short scans in a row. An ordinary scan cannot tell a page that is touched twice a second from one that
/// is touched a hundred times, though to lose the second costs fifty times as much.
/// </summary>
/// <param name="pages">The sampled pages that are looked at: those that the last ordinary scan found touched.</param>
/// <param name="stride">The number of pages that each stands for.</param>
internal sealed class Glances(int pages, int stride)
{
    public const int Count = 6;

    public static readonly TimeSpan Length = TimeSpan.FromMilliseconds(10);

    /// <summary>How far each assumed step of the footprint goes towards the pages that are left.</summary>
    private const double StepShare = 0.25;

    /// <summary>For each page, one bit a glance.</summary>
    private readonly byte[] _touched = new byte[pages];

    private TimeSpan _covered;
    private int _taken;

    public int Pages => pages;

    public void Touch(int page) => _touched[page] |= (byte)(1 << _taken);

    public void EndGlance(TimeSpan covered)
    {
        _covered += covered;
        _taken++;
    }

    /// <summary>The references a second to these pages, by stack distance. Empty if the series broke off.</summary>
    public DistanceHistogram ToHits()
    {
        if (_taken < Count)
        {
            return new DistanceHistogram();
        }

        var footprint = new Footprint();
        var each = _covered / Count;
        for (var run = 1; run <= Count; run++)
        {
            footprint.Add(each * run, Size(pages - Untouched(run)));
        }

        // The pages that are left are taken to turn up at the rate that the last ones did.
        var (age, left) = (_covered, Untouched(Count));
        var rate = Math.Log(Untouched(Count / 2) / left) / (_covered / 2).TotalSeconds;
        for (; rate > 0 && left >= 1; left *= 1 - StepShare)
        {
            age += TimeSpan.FromSeconds(-Math.Log(1 - StepShare) / rate);
            footprint.Add(age, Size(pages - (left * (1 - StepShare))));
        }

        return footprint.ToSample(ByteSize.Zero).HitsPerSecond;
    }

    private ByteSize Size(double sampledPages) => ByteSize.FromPages(sampledPages * stride);

    /// <summary>The mean number of pages that this many glances in a row did not find touched.</summary>
    private double Untouched(int run)
    {
        var mask = (1 << run) - 1;
        return Enumerable.Range(0, Count - run + 1)
            .Average(first => _touched.Count(bits => ((bits >> first) & mask) == 0));
    }
}
