using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Agent.Tests.Vitals;

/// <summary>The lookout over the Linux gauge, in a guest of 800 MiB with 400 available and 300 of swap.</summary>
public sealed class LookoutTests : IDisposable
{
    private const string Balloon = "sys/bus/virtio/drivers/virtio_balloon/virtio3/features";

    private readonly KernelTree _tree = new();
    private readonly FakeTimeProvider _clock = new();
    private readonly List<GuestReport> _sent = [];
    private readonly Lookout _lookout;
    private ByteSize _leaving;

    public LookoutTests()
    {
        SetMemory();
        _tree.With("proc/vmstat", "oom_kill 0");
        var gauge = new LinuxGauge(_tree.Root, _clock, () => _leaving);
        _lookout = new Lookout(gauge, period => period.SwapMisses / 1000, _clock, _sent.Add);
    }

    public void Dispose()
    {
        _lookout.Dispose();
        _tree.Dispose();
    }

    [Fact]
    public void Net_UnderTheDefaultRule_HasNoCommitLimit()
    {
        _tree.With("proc/sys/vm/overcommit_memory", "0").With(Balloon, "0100010000");

        var expected = new SafetyNet { SwapFree = MiB(300), Anonymous = MiB(100), Committed = MiB(150), OomKills = 0 };
        Assert.Equal(expected, Report().Net);
    }

    [Theory]
    [InlineData("0", "0100", 0.8)]
    [InlineData("500000", "0100", 0)]
    [InlineData("0", "0110", 0)]
    public void Net_InModeTwo_HasTheLimitLessReservesAndHowItFalls(string kbytes, string features, double perByte)
    {
        _tree.With("proc/sys/vm/overcommit_memory", "2")
            .With("proc/sys/vm/overcommit_ratio", "80")
            .With("proc/sys/vm/overcommit_kbytes", kbytes)
            .With("proc/sys/vm/admin_reserve_kbytes", "8192")
            .With("proc/sys/vm/user_reserve_kbytes", "32768")
            .With(Balloon, features);

        var net = Report().Net!;

        Assert.Equal((MiB(900), perByte), (net.CommitLimit, net.CommitLimitPerByte));
        Assert.Equal(features == "0110", net.DeflatesOnOom);
    }

    [Fact]
    public void Floor_RaisedForContainers_StaysInReportsOutOfTurn()
    {
        _lookout.Publish(new() { Size = MiB(1), Overhead = MiB(1), Floor = MiB(9000), Uptime = TimeSpan.Zero });
        _lookout.PublishStall(0.5);

        Assert.Equal([MiB(9000), MiB(9000)], _sent.TakeLast(2).Select(report => report.Floor));
    }

    [Fact]
    public void Net_SwapThatIsLeaving_CountsForNeitherNetNorFloor()
    {
        var before = Report();
        _leaving = MiB(300);
        var after = Report();

        Assert.Equal(ByteSize.Zero, after.Net!.SwapFree);
        Assert.True(after.Floor >= before.Floor + MiB(100));
    }

    [Fact]
    public void Kills_KernelWithoutTheCounter_AreUnknown()
    {
        _tree.With("proc/vmstat", "pgfault 1");

        Assert.Null(Report().Net!.OomKills);
    }

    [Fact]
    public void Kills_ForACgroupsOwnLimit_AreLeftOutAndOthersReportedAtOnce()
    {
        StartLending();

        _tree.With("proc/vmstat", "oom_kill 2").With("sys/fs/cgroup/system.slice/memory.events", "oom 5\noom_kill 2");
        Look();
        Assert.Single(_sent);

        _tree.With("proc/vmstat", "oom_kill 3").With("sys/fs/cgroup/system.slice/memory.events", "oom 5\noom_kill 3");
        Look();
        Look();
        Assert.Equal([(false, 0), (true, 1)], _sent.Select(report => (report.Urgent, report.Net!.OomKills)));
    }

    [Fact]
    public void Burst_WhileLending_IsReportedOutOfTurnOnceAndOutlastsTheLoan()
    {
        StartLending();

        SetMemory(committedMiB: 1050);
        Look();
        Look();
        Assert.Equal([(false, 0), (true, 580)], _sent.Select(report => (report.Urgent, report.Burst.MiB)));

        _lookout.SetLending(false);
        SetMemory(committedMiB: 1050, grownMiB: 1000);
        Look();
        Assert.Equal(ByteSize.FromPages(1), Report().Burst);
        Assert.True(_sent[2].Uptime >= _sent[1].Uptime);

        _clock.Advance(TimeSpan.FromSeconds(3));
        Look();
        Assert.False(Look());
        Assert.Equal(ByteSize.Zero, Report().Burst);
    }

    [Fact]
    public void Burst_WhileNotLending_IsNotLookedFor()
    {
        Report();
        SetMemory(committedMiB: 1050);

        Assert.False(Look());
        Assert.Equal(ByteSize.Zero, Report().Burst);
    }

    [Fact]
    public void Stream_ThroughThePageCache_IsNoBurst()
    {
        StartLending();
        for (var cacheMiB = 100; cacheMiB <= 400; cacheMiB += 100)
        {
            SetMemory(cacheMiB: cacheMiB);
            Look();
        }

        Assert.Equal((ByteSize.Zero, 2), (Report().Burst, _sent.Count));
    }

    [Fact]
    public void Reports_ThatComeOnTime_AreNotRepeated()
    {
        for (var interval = 0; interval < 5; interval++)
        {
            Report();
            _clock.Advance(GuestMonitor.Interval);
            _lookout.StandIn();
        }

        Assert.Equal(5, _sent.Count);
    }

    [Fact]
    public void Reports_WhileAScanHangs_GoOnWithAFreshStallAndFloor()
    {
        _tree.With("proc/uptime", "9.00 0").With("proc/stat", "cpu 0\ncpu0 0").With("proc/self/stat", "1 (a) S");
        var before = Report();
        _leaving = MiB(300);
        for (var misses = 400; _sent.Count < 10; misses += 400)
        {
            _clock.Advance(_lookout.StandIn());
            _tree.With("proc/vmstat", $"pswpin {misses}");
        }

        Assert.All(_sent.Zip(_sent.Skip(1)), pair =>
            Assert.InRange((pair.Second.Uptime - pair.First.Uptime).TotalSeconds, 0.5, 3));
        Assert.Equal(0.4, _sent[^1].StallShare);
        Assert.Same(_sent[1], Assert.Single(_sent, report => report.Urgent));
        Assert.True(_sent[1].Floor > before.Floor);
    }

    [Fact]
    public void Stall_FoundByAStep_IsReportedBeforeTheStepEnds()
    {
        Report();

        _lookout.PublishStall(0.3);

        Assert.Equal((true, 0.3), (_sent[1].Urgent, _sent[1].StallShare));
    }

    private static ByteSize MiB(double mib) => ByteSize.FromMiB(mib);

    private void StartLending()
    {
        Report();
        _lookout.SetLending(true);
        Look();
    }

    private bool Look()
    {
        _clock.Advance(BurstDetector.Period);
        return _lookout.Look();
    }

    private GuestReport Report()
    {
        _lookout.Publish(new() { Size = MiB(1), Overhead = MiB(1), Floor = MiB(1), Uptime = TimeSpan.FromSeconds(9) });
        return _sent[^1];
    }

    private void SetMemory(int committedMiB = 150, int grownMiB = 0, int cacheMiB = 0) => _tree.With(
        "proc/meminfo",
        $"""
        MemTotal:       {(800 + grownMiB) * 1024} kB
        MemFree:        {(400 + grownMiB - cacheMiB) * 1024} kB
        MemAvailable:   {(400 + grownMiB) * 1024} kB
        Active(anon):   102400 kB
        Inactive(file): {cacheMiB * 1024} kB
        SwapTotal:      307200 kB
        SwapFree:       307200 kB
        CommitLimit:    962560 kB
        Committed_AS:   {committedMiB * 1024} kB
        """);
}
