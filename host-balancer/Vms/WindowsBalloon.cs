using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Host.Vms;

/// <summary>Takes the balloon out of a Windows guest's reports.</summary>
/// <remarks>
/// Its driver allocates pages that are in no pool. So the guest's total stays, and to its agent they look like memory
/// that processes have committed and keep in use.
/// </remarks>
internal sealed class WindowsBalloon
{
    /// <summary>A report and a reading can be this far apart.</summary>
    private static readonly TimeSpan Skew = TimeSpan.FromSeconds(3);

    private readonly Queue<Timed<ByteSize>> _sizes = [];
    private TimeSpan? _readAt;
    private (GuestReport Given, GuestReport Corrected)? _last;
    private ByteSize _hiddenWhenMeasured;

    public GuestReport Correct(GuestReport report, ByteSize size, TimeSpan readAt)
    {
        if (readAt != _readAt)
        {
            _readAt = readAt;
            _sizes.Enqueue(new(size, readAt));
        }

        while (readAt - _sizes.Peek().At > Skew)
        {
            _sizes.Dequeue();
        }

        if (!ReferenceEquals(report, _last?.Given))
        {
            // To take off too much would hide memory that is in use, so the largest recent size counts.
            var hidden = report.Size.Beyond(_sizes.Max(recent => recent.Value));

            // A measurement stands while tracking sleeps, with the balloon as it was then.
            _hiddenWhenMeasured = report.MeasurementAge <= Skew ? hidden : _hiddenWhenMeasured;
            _last = (report, Without(hidden, report));
        }

        return _last.Value.Corrected;
    }

    private static Measurement Without(ByteSize hidden, Measurement measured) => measured with
    {
        WorkingSet = measured.WorkingSet.Beyond(hidden),
        Curve = new MissCurve(
        [
            new(ByteSize.Zero, measured.Curve.MissesAt(hidden)),
            .. measured.Curve.Points.Where(point => point.Size > hidden)
                .Select(point => point with { Size = point.Size - hidden }),
        ]),
    };

    private GuestReport Without(ByteSize hidden, GuestReport report) => report with
    {
        Size = report.Size - hidden,
        Floor = report.Floor.Beyond(hidden).AtLeast(report.Overhead.AtMost(report.Floor)),
        Measurement = report.Measurement is { } measured ? Without(_hiddenWhenMeasured, measured) : null,
        Net = report.Net is not { } net ? null : net with
        {
            Anonymous = net.Anonymous.Beyond(hidden),
            Committed = net.Committed.Beyond(hidden),
            CommitLimit = net.CommitLimit?.Beyond(hidden),
        },
    };
}
