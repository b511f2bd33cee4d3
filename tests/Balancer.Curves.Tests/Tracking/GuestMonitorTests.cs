using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

public sealed class GuestMonitorTests
{
    private static readonly TrackingPolicy AlwaysOn = new(TrackingMode.Always);

    [Theory]
    [InlineData(200)]
    [InlineData(70)]
    public void UniformLoad_GivesItsWorkingSetWhetherOrNotItFits(int capacityMiB)
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(capacityMiB), NextPage = Uniform(100) };

        var measurement = Run(guest, new GuestMonitor(guest, AlwaysOn), seconds: 60)[^1].Measurement!;

        Assert.InRange(measurement.WorkingSet.MiB, 96, 103);
        Assert.InRange(measurement.Curve.MissesAt(ByteSize.FromMiB(50)) / measurement.ReferencesPerSecond, 0.46, 0.54);
    }

    [Theory]
    [InlineData(50)]
    [InlineData(85)]
    [InlineData(120)]
    public void StarvedLoad_PredictsItsSpeedAtAnotherSize(int otherMiB)
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(70), NextPage = Uniform(100) };
        static double SecondsPerRead(double mib) =>
            ModelGuest.SecondsPerRead + (ModelGuest.SecondsPerMiss * Math.Max(1 - (mib / 100), 0));

        var measurement = Run(guest, new GuestMonitor(guest, AlwaysOn), seconds: 60)[^1].Measurement!;

        var predicted = measurement.Price.SecondsWith(measurement.Curve.MissesAt(ByteSize.FromMiB(otherMiB)));
        Assert.InRange(predicted / (SecondsPerRead(otherMiB) / SecondsPerRead(70)), 0.92, 1.08);
    }

    [Fact]
    public void LoopThatJustFailsToFit_ShowsItsCliff()
    {
        ulong next = 0;
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(30), NextPage = () => next++ % (40 * 256) };

        var curve = Run(guest, new GuestMonitor(guest, AlwaysOn), seconds: 30)[^1].Measurement!.Curve;

        Assert.InRange(curve.MissesAt(ByteSize.FromMiB(39)), 2900, 3300);
        Assert.Equal(0, curve.MissesAt(ByteSize.FromMiB(41)));
    }

    [Fact]
    public void Stream_HasNoUseForMemory()
    {
        ulong next = 0;
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(30), NextPage = () => next++ };

        var measurement = Run(guest, new GuestMonitor(guest, AlwaysOn), seconds: 20)[^1].Measurement!;

        Assert.Equal(ByteSize.Zero, measurement.WorkingSet);
        Assert.Equal(1, measurement.Price.UsefulShare);
        Assert.InRange(measurement.FirstReadsPerSecond, 2900, 3300);
    }

    [Fact]
    public void Stall_WakesTrackingAndIsReportedAtOnceAndOnlyOnce()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(40), NextPage = Uniform(20) };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        var before = Run(guest, monitor, seconds: 24)[^1];
        Assert.False(before.Tracking);
        Assert.True(before.MeasurementAge > TimeSpan.Zero);

        guest.NextPage = Uniform(100);
        var reports = Run(guest, monitor, seconds: 10);

        var urgent = Assert.Single(reports, report => report.Urgent);
        Assert.True(urgent.Tracking);
        Assert.InRange((urgent.Uptime - before.Uptime).TotalSeconds, 0, 4.1);
    }

    [Fact]
    public void HostRequest_FindsAWorkingSetThatShrankUnseen()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(100), NextPage = Uniform(40) };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.False(Run(guest, monitor, seconds: 24)[^1].Tracking);
        guest.NextPage = Uniform(10);

        monitor.Step(hostAsks: true);

        Assert.Equal(WakeCause.Host, monitor.WakeCause);
        Assert.InRange(Run(guest, monitor, seconds: 5)[^1].Measurement!.WorkingSet.MiB, 9, 11);
    }

    [Theory]
    [InlineData(30, false)]
    [InlineData(20, true)]
    public void Shrink_WakesTrackingOnlyIfItLeavesLittleFree(int capacityMiB, bool wakes)
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(40), NextPage = Uniform(20) };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.False(Run(guest, monitor, seconds: 24)[^1].Tracking);

        guest.Capacity = ByteSize.FromMiB(capacityMiB);

        Assert.Equal(wakes, monitor.Step(hostAsks: false)!.Tracking);
    }

    [Fact]
    public void DroppedTicks_AreNoChangeOfPhase()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(40), NextPage = Uniform(20) };
        guest.Run(TimeSpan.FromSeconds(4));
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.False(Run(guest, monitor, seconds: 16)[^1].Tracking);

        guest.TicksDelivered = 0.3;

        Assert.DoesNotContain(Run(guest, monitor, seconds: 6), report => report.Tracking);
    }

    [Fact]
    public void HardwareCounter_AloneChanges_WakesTracking()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(100), NextPage = Uniform(40), EventsPerRead = 4 };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.Equal((false, "dtlb-misses"), Last(Run(guest, monitor, seconds: 24)));

        (guest.NextPage, guest.EventsPerRead) = (Uniform(10), 1);

        Assert.Contains(Run(guest, monitor, seconds: 4), report => report.Tracking);
        Assert.Equal(WakeCause.Counter, monitor.WakeCause);
    }

    [Fact]
    public void HardwareCounter_StuckAtZero_LeavesTheKernelsCountersToWakeTracking()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(500), NextPage = Uniform(20), EventsPerRead = 0 };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.Equal((false, "software"), Last(Run(guest, monitor, seconds: 24)));

        guest.NextPage = Uniform(100);

        Assert.Contains(Run(guest, monitor, seconds: 4), report => report.Tracking);
        Assert.Equal(WakeCause.Counter, monitor.WakeCause);
    }

    [Fact]
    public void SetThatShrankWhileReadsWentUnwatched_IsFoundByTheNextWake()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(150), NextPage = Uniform(120) };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Assert.False(Run(guest, monitor, seconds: 50)[^1].Tracking);

        guest.NextPage = Uniform(30);
        var asleepAgain = Run(guest, monitor, seconds: 50)
            .SkipWhile(report => !report.Tracking)
            .First(report => !report.Tracking);

        Assert.InRange(asleepAgain.Measurement!.WorkingSet.MiB, 28, 32);
    }

    [Fact]
    public void Stall_IsToldDuringTheStepThatFindsIt()
    {
        var guest = new ModelGuest { Capacity = ByteSize.FromMiB(40), NextPage = Uniform(20) };
        var monitor = new GuestMonitor(guest, new TrackingPolicy());
        Run(guest, monitor, seconds: 24);
        var told = new List<double>();
        monitor.StallBegan += told.Add;
        guest.NextPage = Uniform(100);

        var urgent = Assert.Single(Run(guest, monitor, seconds: 10), report => report.Urgent);

        Assert.Equal(urgent.StallShare, Assert.Single(told));
    }

    private static (bool Tracking, string Counter) Last(List<GuestReport> reports) =>
        (reports[^1].Tracking, reports[^1].PhaseCounter);

    private static Func<ulong> Uniform(int mib)
    {
        var random = new Random(1);
        return () => (ulong)random.Next(mib * 256);
    }

    private static List<GuestReport> Run(ModelGuest guest, GuestMonitor monitor, int seconds)
    {
        var reports = new List<GuestReport>();
        for (var elapsed = TimeSpan.Zero; elapsed.TotalSeconds < seconds;)
        {
            if (monitor.Step(hostAsks: false) is { } report)
            {
                reports.Add(report);
            }

            elapsed += monitor.NextStep;
            guest.Run(monitor.NextStep);
        }

        return reports;
    }
}
