using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Figures;

/// <summary>How fast a guest would do today's work at each VM size, by its agent's last measurement.</summary>
internal sealed class SpeedCurve
{
    /// <summary>Keeps the logarithm of a speed finite, whatever a guest claims.</summary>
    private const double LeastSpeed = 1e-6;

    /// <summary>Whatever applications claim, a tenth of their time is work that no cache would save.</summary>
    private const double MostSavedByCaches = 0.9;

    private readonly Measurement _measurement;
    private readonly ElasticDemand? _elastic;
    private readonly ByteSize _overhead;
    private readonly ByteSize _size;

    private SpeedCurve(Measurement measurement, ByteSize size, ByteSize overhead, ElasticDemand? elastic) =>
        (_measurement, _size, _overhead, _elastic) = (measurement, size, overhead, elastic);

    /// <summary>Whether applications have given up memory that they miss, which shows as no stall.</summary>
    public bool HasElasticDemand => _elastic?.SecondsSaved > 0;

    /// <summary>Null if the agent has measured nothing yet.</summary>
    public static SpeedCurve? From(GuestReport report) => report.Measurement is { } measurement
        ? new SpeedCurve(measurement, report.Size, report.Overhead, report.Elastic)
        : null;

    /// <summary>The same for a container, whose sizes then stand where a VM's would.</summary>
    public static SpeedCurve? From(ContainerReport container) => container.Measurement is { } measurement
        ? new SpeedCurve(measurement, container.Anonymous + container.Cache, ByteSize.Zero, elastic: null)
        : null;

    /// <summary>The misses a second that today's pace of work would cause.</summary>
    public double MissesAt(ByteSize vmSize) => _measurement.Curve.MissesAt(vmSize - _overhead);

    /// <summary>From 0 to 1, where 1 is the speed with no miss that memory could cure.</summary>
    public double SpeedAt(ByteSize vmSize)
    {
        var price = _measurement.Price;
        var savable = Math.Min(_elastic?.SecondsSaved ?? 0, price.UsefulShare * MostSavedByCaches);
        var saved = savable * (_elastic?.ShareMetAt(vmSize) ?? 0);
        return Math.Max(LeastSpeed, (price.UsefulShare - savable) / (price.SecondsWith(MissesAt(vmSize)) - saved));
    }

    /// <summary>Speed against that at the size in the report: 1 is as now.</summary>
    public double SpeedupAt(ByteSize vmSize) => SpeedAt(vmSize) / SpeedAt(_size);

    /// <summary>The smallest VM size that is slower than the given one by at most this share.</summary>
    public ByteSize SmallestSizeWithin(double slowdown, ByteSize vmSize) =>
        SmallestSizeWithin(slowdown, vmSize, SpeedAt).AtLeast(_overhead.AtMost(vmSize));

    /// <summary>The same for any speeds that never fall as the size rises.</summary>
    public static ByteSize SmallestSizeWithin(double slowdown, ByteSize size, Func<ByteSize, double> speedAt)
    {
        var speed = speedAt(size) * (1 - slowdown);
        var (tooSmall, enough) = (ByteSize.Zero, size);
        while (enough - tooSmall > SizeArithmetic.Grain)
        {
            var middle = tooSmall + ((enough - tooSmall) / 2);
            (tooSmall, enough) = speedAt(middle) >= speed ? (tooSmall, middle) : (middle, enough);
        }

        return enough;
    }
}
