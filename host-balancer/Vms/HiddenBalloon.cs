using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Host.Vms;

/// <summary>
/// Corrects the reports of Linux on Hyper-V, whose total does not follow its size. To its agent the balloon looks like
/// the kernel's own memory, which would raise its floor with each shrink.
/// </summary>
internal sealed class HiddenBalloon
{
    /// <summary>A report and a reading are of different moments, so they agree only after this long at rest.</summary>
    private static readonly TimeSpan AgreeAfter = TimeSpan.FromSeconds(3);

    private (ByteSize Size, TimeSpan Since)? _rest;
    private ByteSize? _overheadAtRest;
    private (GuestReport Given, GuestReport Corrected)? _last;

    public GuestReport Correct(GuestReport report, ByteSize size, TimeSpan readAt)
    {
        _rest = _rest?.Size == size ? _rest : (size, readAt);
        if (!ReferenceEquals(report, _last?.Given))
        {
            _last = (report, Without(HiddenIn(report, size, readAt - _rest.Value.Since >= AgreeAfter), report));
        }

        return _last.Value.Corrected;
    }

    private static GuestReport Without(ByteSize hidden, GuestReport report) => report with
    {
        Size = report.Size - hidden,
        Overhead = report.Overhead - hidden,
        Floor = report.Floor.Beyond(hidden),
    };

    /// <summary>While the balloon moves, the kernel's own memory is taken to stay as it was.</summary>
    private ByteSize HiddenIn(GuestReport report, ByteSize size, bool isAtRest)
    {
        if (isAtRest || _overheadAtRest is null)
        {
            _overheadAtRest = report.Overhead.Beyond(report.Size.Beyond(size));
        }

        // A guest whose total does follow shows no more than its size, and hides nothing.
        return report.Size > size ? report.Overhead.Beyond(_overheadAtRest.Value) : ByteSize.Zero;
    }
}
