using Balancer.Core.Sizes;

namespace Balancer.Agent.Windows;

/// <summary>What Windows tells at one moment. Times are in seconds since the boot, summed over processors.</summary>
internal sealed record KernelReading(double Uptime, ByteSize Total, PerformanceInformation Counters)
{
    /// <summary>Null without the privilege to profile.</summary>
    public MemoryLists? Lists { get; init; }

    public double UserSeconds { get; init; }

    /// <summary>Without idle time.</summary>
    public double KernelSeconds { get; init; }

    /// <summary>The disks' reads and their summed latency. Null if no disk tells.</summary>
    public (double Count, double Seconds)? DiskReads { get; init; }
}

/// <summary>A read for a hard fault.</summary>
/// <param name="File">The same for every handle of one file.</param>
internal readonly record struct HardFault(ulong File, long Offset, int Bytes);

/// <summary>All that only Windows can run. It only reads: it never empties a working set or purges a list.</summary>
internal interface IWindowsKernel : IDisposable
{
    KernelReading Read();

    /// <param name="onFault">Called on another thread, up to a second late.</param>
    /// <returns>What ends the trace.</returns>
    /// <exception cref="IOException">The kernel cannot be traced.</exception>
    IDisposable Trace(Action<HardFault> onFault);
}
