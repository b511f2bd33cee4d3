using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Windows;

/// <summary>Windows kills nothing for want of memory: it refuses to commit, and its limit falls with its RAM.</summary>
internal sealed class WindowsGauge(IWindowsKernel kernel) : IMemoryGauge
{
    private readonly PagingTally _tally = new();
    private (ByteSize InUse, uint ZeroFaults)? _last;
    private ByteSize _touched;

    public GaugeReading Read()
    {
        var reading = kernel.Read();
        var (levels, counters) = (PagingTally.LevelsOf(reading), reading.Counters);
        var committed = ByteSize.FromPages(counters.CommittedPages);
        var limit = ByteSize.FromPages(counters.CommitLimit);
        var available = ByteSize.Min(ByteSize.FromPages(counters.AvailablePages), reading.Total);
        var inUse = reading.Total - available;

        // A balloon's pages may count as committed and in use, but no process faulted them in.
        if (_last is (var usedBefore, var faultsBefore))
        {
            var zeroed = ByteSize.FromPages(unchecked(counters.DemandZeroFaults - faultsBefore));
            _touched += ByteSize.Min(inUse - usedBefore, zeroed);
        }

        _last = (inUse, counters.DemandZeroFaults);

        // The limit is RAM plus the page files. Whatever is committed and not in RAM may be in those.
        var notInRam = ByteSize.Max(committed - inUse, ByteSize.Zero);
        var net = new SafetyNet
        {
            SwapFree = ByteSize.Max(limit - reading.Total - notInRam, ByteSize.Zero),
            Anonymous = ByteSize.Min(levels.Mapped, committed),
            Committed = committed,
            CommitLimit = limit,
            CommitLimitPerByte = 1,
        };
        return new GaugeReading(levels, net, new Allocations(reading.Total, available, _touched, committed - inUse));
    }

    public Activity ReadActivity()
    {
        _tally.Add(kernel.Read());
        return _tally.SinceStart;
    }

    public void Dispose() => kernel.Dispose();
}
