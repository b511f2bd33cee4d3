using Balancer.Core.Sizes;

namespace Balancer.Core.Reports;

/// <summary>What tracking last found. It stands while tracking sleeps.</summary>
internal sealed record Measurement
{
    public required MissCurve Curve { get; init; }

    public required MissPrice Price { get; init; }

    /// <summary>Read from the curve at <see cref="MissCurve.TolerableMissRatio"/>; the overhead is not in it.</summary>
    public required ByteSize WorkingSet { get; init; }

    /// <summary>How far the curve below the current size can be trusted, from 0 to 1.</summary>
    public required double Confidence { get; init; }

    /// <summary>How many sampled references the curve rests on. Null from an agent that is too old to tell.</summary>
    public long? Samples { get; init; }

    public double ReferencesPerSecond { get; init; }

    /// <summary>Pages read that no memory within the curve's reach would have held.</summary>
    public double FirstReadsPerSecond { get; init; }

    /// <summary>Pages that the kernel read ahead and nothing asked for.</summary>
    public double ReadAheadPerSecond { get; init; }

    /// <summary>Pages read past the page cache.</summary>
    public double DirectReadsPerSecond { get; init; }
}
