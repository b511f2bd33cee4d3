using Balancer.Core.Reports;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Sensing;

internal sealed record GaugeReading(MemoryLevels Levels, SafetyNet Net, Allocations Allocations);

/// <summary>Reads how near the guest is to running out of memory. It is cheap, and waits for no scan.</summary>
internal interface IMemoryGauge : IDisposable
{
    GaugeReading Read();

    /// <summary>Running totals, of which only differences count.</summary>
    Activity ReadActivity();
}
