using System.Threading.Channels;
using Balancer.Core.Reports;

namespace Balancer.Agent.Link;

/// <summary>Holds the one report that is worth sending: the latest, urgent if any that it replaced was.</summary>
internal sealed class ReportMailbox
{
    private readonly Lock _lock = new();
    private readonly Channel<GuestReport> _slot = Channel.CreateBounded<GuestReport>(1);

    public void Put(GuestReport report)
    {
        lock (_lock)
        {
            var replacesUrgent = _slot.Reader.TryRead(out var older) && older.Urgent;
            _slot.Writer.TryWrite(replacesUrgent ? report with { Urgent = true } : report);
        }
    }

    /// <summary>Takes back a report that could not be sent.</summary>
    public void PutBack(GuestReport report)
    {
        lock (_lock)
        {
            _slot.Reader.TryRead(out var newer);
            _slot.Writer.TryWrite(newer is null ? report : newer with { Urgent = newer.Urgent || report.Urgent });
        }
    }

    public ValueTask<GuestReport> TakeAsync(CancellationToken cancellation) => _slot.Reader.ReadAsync(cancellation);
}
