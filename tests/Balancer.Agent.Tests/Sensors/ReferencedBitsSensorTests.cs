using Balancer.Agent.Linux.Processes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class ReferencedBitsSensorTests : IDisposable
{
    // Above any real process number, so never the test's own.
    private const int First = 5_000_000;
    private const int Second = First + 1;

    private readonly GeneratedKernel _kernel = new();
    private readonly FakeTimeProvider _clock = new() { AutoAdvanceAmount = TimeSpan.FromMilliseconds(1) };
    private readonly ReferencedBitsSensor _sensor;

    public ReferencedBitsSensorTests()
    {
        foreach (var process in (int[])[First, Second])
        {
            _kernel.With($"proc/{process}/statm", "4096 2048 0")
                .With($"proc/{process}/clear_refs", "")
                .With($"proc/{process}/smaps_rollup", Rollup(referencedMiB: 2));
        }

        var recorder = new ReuseRecorder(new TreeStack(), stride: 16, capacity: 1000);
        _sensor = new ReferencedBitsSensor(_kernel.Root, recorder, cpuBudget: null, _clock);
        _sensor.Start(Tracking);
    }

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Bits_AreClearedOnceAndThenCounted()
    {
        Scan();
        _kernel.With($"proc/{First}/smaps_rollup", Rollup(referencedMiB: 5));

        var sample = Scan()!;

        Assert.Equal((7, 0), (sample.Seen.MiB, sample.Unobservable.MiB));
        Assert.Equal("1", _kernel.LastWritten($"proc/{First}/clear_refs"));
    }

    [Theory]
    [InlineData(2, "11")]
    [InlineData(5, "1")]
    public void Bits_AtAWake_AreClearedUnlessTheirCountStillGrows(int referencedMiB, string written)
    {
        Scan();
        _kernel.With($"proc/{First}/smaps_rollup", Rollup(referencedMiB));
        _clock.Advance(TimeSpan.FromMinutes(1));

        _sensor.Start(Tracking);
        Scan();

        Assert.Equal(written, _kernel.LastWritten($"proc/{First}/clear_refs"));
    }

    [Fact]
    public void Bits_WhileTheGuestStalls_AreLeftToReclaim()
    {
        _sensor.Scan(Tracking with { Stall = Enum.GetValues<StallLevel>().Max() });

        Assert.Null(_sensor.Collect(Levels));
        Assert.Equal("", _kernel.LastWritten($"proc/{First}/clear_refs"));
    }

    [Fact]
    public void Process_WhoseBitsCannotBeCleared_CountsAsInUse()
    {
        _kernel.Delete($"proc/{Second}/clear_refs");

        var sample = Scan()!;

        Assert.Equal((2, 8), (sample.Seen.MiB, sample.Unobservable.MiB));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Process_ThatExitsOrIsReadShort_DoesNotLowerTheFootprint(bool exits)
    {
        Scan();
        _kernel.Truncate($"proc/{Second}/smaps_rollup", 6);
        if (exits)
        {
            _kernel.Exit(Second);
        }

        var sample = Scan()!;

        Assert.Equal((4, 8), (sample.Seen.MiB, sample.Unobservable.MiB));
    }

    [Fact]
    public void Walk_BeyondItsBudget_LeavesTheRestAsInUseAndSaysSo()
    {
        Scan();
        Assert.Null(_sensor.Gap);
        _clock.AutoAdvanceAmount = ProcessList.Budget;

        var sample = Scan()!;

        Assert.Equal(8, sample.Unobservable.MiB);
        Assert.Contains("count as in use", _sensor.Gap);
    }

    private static string Rollup(int referencedMiB) =>
        $"Rss: 8192 kB\nPss: 8192 kB\nPrivate_Dirty: 8192 kB\nReferenced: {referencedMiB * 1024} kB";

    private ReuseSample? Scan()
    {
        _clock.Advance(GuestMonitor.ScanPeriod);
        _sensor.Scan(Tracking);
        return _sensor.Collect(Levels);
    }
}
