using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Balancer.Agent.Link;
using Balancer.Agent.Sensing;
using Balancer.Agent.Windows;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Microsoft.Diagnostics.Tracing.Parsers;

namespace Balancer.Agent.Tests.Windows;

/// <summary>The shared monitor over the Windows sensors and a model kernel.</summary>
public sealed class WindowsSensorsTests
{
    private const int ClustersPerMiB = 256 / ModelKernel.Cluster;
    private const int TouchesPerStep = 600;

    [Fact]
    public void SetThatFits_GivesWorkingSetsPlusStandby_AtALowConfidence()
    {
        var random = new Random(1);

        var report = Run(new ModelKernel(), () => random.Next(200 * ClustersPerMiB));

        Assert.Equal(192 + 200, report.Measurement!.WorkingSet.MiB, tolerance: 20);
        Assert.Equal((64, 256 + 128), (report.Overhead.MiB, report.Floor.MiB));
        Assert.InRange(report.Measurement.Confidence, 0.1, 0.4);
        Assert.Equal(0, report.StallShare);
        Assert.Equal(["windows-counters", "standby-lists", "etw-hard-faults"], report.Sources);
    }

    [Fact]
    public void LoopBeyondMemory_ShowsHowMuchMoreWouldDo()
    {
        var next = 0;

        var report = Run(new ModelKernel(), () => next++ % (1000 * ClustersPerMiB));

        Assert.Equal(192 + 1000, report.Measurement!.WorkingSet.MiB, tolerance: 80);
        Assert.InRange(report.StallShare, 0.3, 1);
    }

    [Fact]
    public void Stream_AsksForNothing()
    {
        var next = 0;

        var report = Run(new ModelKernel(), () => next++);

        Assert.Equal(0, report.Measurement!.Curve.MissesAt(ByteSize.FromMiB(400)));
        Assert.InRange(report.Measurement.FirstReadsPerSecond, 15_000, 25_000);
    }

    [Fact]
    public void WithoutPrivilege_CountsNothingAsFree_AndSaysWhatIsMissing()
    {
        var random = new Random(1);

        var report = Run(new ModelKernel { IsPrivileged = false }, () => random.Next(200 * ClustersPerMiB));

        Assert.Equal((0, 3), (report.Free.Bytes, report.Gaps.Count));
        Assert.InRange(report.Measurement!.WorkingSet.MiB, 900, 960);
    }

    [Fact]
    public void WithoutDiskCounters_SaysThatThePriceIsAssumed()
    {
        using var sensors = new WindowsSensors(new ModelKernel { HasDiskCounters = false }, new SensorOptions());

        Assert.Contains(sensors.Gaps, gap => gap.Contains("diskperf -y"));
    }

    /// <summary>TraceEventSession.EnableKernelProvider throws for any of these.</summary>
    [Fact]
    public void Trace_AsksForNothingThatAPrivateSessionCannotHave()
    {
        // KernelTraceEventParser.NonOSKeywords, which can be asked only on Windows.
        var refused = (KernelTraceEventParser.Keywords)unchecked((int)0xf84c8000);

        Assert.True(refused.HasFlag(KernelTraceEventParser.Keywords.PMCProfile));
        Assert.Equal(KernelTraceEventParser.Keywords.None, refused & EtwTrace.Keywords);
    }

    /// <summary>From STATUS_INSUFFICIENT_RESOURCES and STATUS_CANT_WAIT in vioserial's Port.c.</summary>
    [Theory]
    [InlineData(0x800705AA)]
    [InlineData(0x8007022A)]
    public void SerialPort_WithNoHost_IsNotLoggedAsAShortage(uint code) =>
        Assert.Contains("no host", HostLink.Describe(new IOException("Insufficient system resources", (int)code)));

    [Fact]
    public void Structures_HaveWindowsLayouts()
    {
        Assert.Equal([44, 60, 68, 80, 84, 96, 116], OffsetsIn<PerformanceInformation>(
            "AvailablePages", "PageFaults", "TransitionFaults", "PagesRead", "PageReadRequests", "PageFilePagesWritten",
            "NonPagedPoolPages"));
        Assert.Equal([40, 104, 168], OffsetsIn<MemoryLists>("Standby", "Repurposed", "ModifiedForPageFile"));
        Assert.Equal([16, 40], OffsetsIn<DiskPerformance>("ReadTime", "Reads"));
        Assert.Equal((176, 88), (Unsafe.SizeOf<MemoryLists>(), Unsafe.SizeOf<DiskPerformance>()));

        static IEnumerable<int> OffsetsIn<T>(params string[] fields) =>
            fields.Select(field => (int)Marshal.OffsetOf<T>(field));
    }

    private static GuestReport Run(ModelKernel kernel, Func<long> nextCluster)
    {
        using var sensors = new WindowsSensors(kernel, new SensorOptions());
        var monitor = new GuestMonitor(sensors, new TrackingPolicy(TrackingMode.Always));
        GuestReport? report = null;
        for (var step = 0; step < 200; step++)
        {
            for (var touch = 0; touch < TouchesPerStep; touch++)
            {
                kernel.Touch(nextCluster());
            }

            kernel.Pass(GuestMonitor.ScanPeriod.TotalSeconds);
            report = monitor.Step(hostAsks: false) ?? report;
        }

        return report!;
    }
}
