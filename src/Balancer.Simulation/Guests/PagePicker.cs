using Balancer.Core.Sizes;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Guests;

/// <summary>Draws the simulated pages that a load refers to, the same ones for the same seed.</summary>
internal sealed class PagePicker(Workload load, PageScale scale, int seed)
{
    /// <summary>A prime above any number of pages, so that multiplying by it permutes them.</summary>
    private const long ScatteringPrime = 2_654_435_761;

    private readonly Random _random = new(seed);
    private int _position;

    public int Extent => load.Trace?.Pages ?? scale.PagesIn(load.Extent);

    /// <summary>The references to real pages that one draw stands for.</summary>
    public double ReferencesPerDraw => load.Trace?.ReferencesPerSample ?? scale.Stride;

    /// <param name="pages">The size of the phase's set, in simulated pages.</param>
    public int Next(int pages)
    {
        if (load.Trace is { } trace)
        {
            return trace.References[Advance(trace.References.Count)];
        }

        return load.Pattern switch
        {
            AccessPattern.Uniform => Below(pages),
            AccessPattern.Zipf => Scatter(ZipfRank(pages), pages),
            AccessPattern.HotCold => Scatter(HotOrColdRank(pages), pages),
            _ => Advance(pages),
        };
    }

    public int PagesOf(ByteSize set) => load.Trace?.Pages ?? scale.PagesIn(set);

    /// <summary>Popular pages are not neighbours, as in the lab's load.</summary>
    private static int Scatter(int rank, int pages) => (int)(rank * ScatteringPrime % pages);

    private int Advance(int length)
    {
        _position %= length;
        return _position++;
    }

    private int Below(int limit) => (int)(_random.NextDouble() * limit);

    /// <summary>Drawn among the real pages, of which neighbours in rank share a simulated one.</summary>
    private int ZipfRank(int pages)
    {
        var rank = Math.Pow(((double)pages * scale.Stride) + 1, _random.NextDouble()) - 1;
        return Math.Min((int)(rank / scale.Stride), pages - 1);
    }

    private int HotOrColdRank(int pages)
    {
        var hot = Math.Max(1, (int)(pages * load.HotSize));
        return _random.NextDouble() < load.HotShare || hot == pages ? Below(hot) : hot + Below(pages - hot);
    }
}
