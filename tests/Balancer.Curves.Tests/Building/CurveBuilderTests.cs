using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tests.Building;

public sealed class CurveBuilderTests
{
    private static readonly Activity Calm = new() { Seconds = 2, BusySeconds = 1, UserSeconds = 1 };

    private static readonly MemoryLevels Levels = new()
    {
        Size = MiB(500),
        Resident = MiB(400),
        Mapped = MiB(300),
        Anonymous = MiB(300),
        SwapFree = MiB(1000),
    };

    private static readonly ReuseSample Nothing = ReuseSample.Blind(ByteSize.Zero);

    private readonly CurveBuilder _builder = new(cachedReadSeconds: 1e-6);

    [Fact]
    public void MemoryThatNoSensorSees_CountsAsInUse()
    {
        var measurement = Add(Levels, Calm, Uniform(50), read: ReuseSample.Blind(MiB(100)));

        Assert.InRange(measurement.WorkingSet.MiB, 148, 151);
        Assert.Equal(0.75, measurement.Confidence, 0.01);
    }

    [Fact]
    public void PagesThatKeepTurningUp_LeaveTheRestUnknown()
    {
        var measurement = Add(Levels, Calm, Uniform(50) with { FirstTouchesPerSecond = 5000 }, Nothing);

        Assert.True(_builder.IsForming);
        Assert.InRange(measurement.WorkingSet.MiB, 280, 300);
    }

    [Fact]
    public void StrayMissesInAnIdleGuest_DoNotMakeAllOfItsSwapAWorkingSet()
    {
        var stray = Calm with { SwapMisses = 10, SwapWaits = 10 };

        Assert.Equal(ByteSize.Zero, Add(Levels with { SwappedOut = MiB(200) }, stray, Nothing, Nothing).WorkingSet);
    }

    [Fact]
    public void PriceOfANewMiss_IsTheMeanOfThoseTimed_WithLimitedCreditForReadAhead()
    {
        var prices = new PriceMemory();
        prices.Add(new Activity { Seconds = 2, DiskReads = 2000, SwapMisses = 2000 }, pagingShare: 1);
        prices.Add(new Activity { Seconds = 2, DiskReads = 1000, FileRefaults = 32_000 }, pagingShare: 0.5);

        Assert.Equal(3.0 / 4000, prices.SecondsPerMiss(default), 1e-5);
    }

    [Fact]
    public void NewPhase_IsNotAveragedWithTheOld()
    {
        Add(Levels, Calm, Uniform(250), Nothing);
        Add(Levels, Calm, Uniform(250), Nothing);

        Assert.InRange(Add(Levels, Calm, Uniform(30), Nothing).WorkingSet.MiB, 29, 31);
    }

    [Theory]
    [InlineData(0, 250)]
    [InlineData(40, 250)]
    [InlineData(200, 100)]
    public void ColdMemoryWithNoSwapToGoTo_IsStranded_UnlessAnApplicationOffersIt(double offered, double stranded)
    {
        Add(Levels with { SwapFree = ByteSize.Zero, Offered = MiB(offered) }, Calm, Uniform(50), Nothing);

        Assert.InRange(_builder.Stranded.MiB, stranded - 1, stranded + 2);
    }

    [Fact]
    public void DirectReads_PromiseNoGain()
    {
        var reading = Calm with { IoWaitSeconds = 1, DiskReads = 3000, DiskReadSeconds = 1, FilePagesRead = 3000 };

        var measurement = Add(Levels, reading, Uniform(50), Nothing);

        Assert.Equal((1500, 1), (measurement.DirectReadsPerSecond, measurement.Price.UsefulShare));
        Assert.Equal(0, _builder.StallShare(reading));
    }

    [Theory]
    [InlineData(true, 0, 100)]
    [InlineData(false, 1500, 25)]
    public void PagesEvictedBeforeTheGhostStackBegan_AreCapacityMissesIfTheKernelRemembersThem(
        bool remembered, double firstReads, double furtherMiB)
    {
        var loads = new LoadSample { GhostPages = MiB(25).Pages };
        loads.Reloads.Spread(0, loads.GhostPages, 1000);
        loads.AddLoad(ghostDepth: -1, stride: 3000);
        var reading = Calm with { FilePagesRead = 4000, FileRefaults = remembered ? 4000 : 1000 };

        var misses = MissBreakdown.Of(reading, Levels, new LoadSample(), loads);

        Assert.Equal(firstReads, misses.FirstReads, 1.0);
        Assert.Equal(furtherMiB, SharedMemoryCurve.Of(misses.File)[^1].Size.MiB, 3.0);
    }

    [Fact]
    public void AStreamThatTheKernelRemembers_PromisesNoGain()
    {
        var loads = new LoadSample { GhostPages = MiB(25).Pages };
        loads.Reloads.Spread(0, loads.GhostPages / 4, 100);
        loads.AddLoad(ghostDepth: -1, stride: 3900);
        var reading = Calm with { FilePagesRead = 4000, FileRefaults = 4000 };

        Assert.Equal(1950, MissBreakdown.Of(reading, Levels, new LoadSample(), loads).FirstReads, 1.0);
    }

    [Fact]
    public void SwapMisses_ArePricedWithTheKernelsWorkButWithoutWaitsForWrites()
    {
        var thrashing = new Activity
        {
            Seconds = 2,
            BusySeconds = 0.4,

            // Half of the timer ticks were dropped.
            UserSeconds = 0.05,
            KernelSeconds = 0.15,
            IoWaitSeconds = 1.6,
            DiskReads = 4000,
            DiskReadSeconds = 1.2,
            SwapMisses = 4000,
            SwapWaits = 4000,
        };

        var price = Add(Levels with { SwappedOut = MiB(100) }, thrashing, Uniform(300), Nothing).Price;

        Assert.Equal(1.5 / 4000, price.SecondsPerMiss, 1e-6);
        Assert.Equal(0.25, price.UsefulShare, 0.001);
    }

    [Theory]
    [InlineData(30, 0)]
    [InlineData(290, 200)]
    public void MissesDuringAShrink_CountOnlyIfNoColdPagesAreLeft(int inUseMiB, double counted)
    {
        Add(Levels, Calm, Uniform(inUseMiB), Nothing);
        var shrunk = Levels with { Size = MiB(400), Resident = MiB(300), SwappedOut = MiB(100) };
        var paging = Calm with { MemoryStallSeconds = 1, SwapMisses = 400, SwapWaits = 400 };

        Assert.Equal(counted, Add(shrunk, paging, Uniform(inUseMiB), Nothing).Price.PaidMissesPerSecond, 0.01);
    }

    [Fact]
    public void AShrinkBelowTheWorkingSet_IsNotExcused_ThoughTheThrashingGuestReachesFewOfItsPages()
    {
        Add(Levels, Calm, Uniform(290), Nothing);
        var shrunk = Levels with { Size = MiB(350), Resident = MiB(250), Mapped = MiB(250), SwappedOut = MiB(50) };
        var paging = Calm with { MemoryStallSeconds = 1.6, SwapMisses = 2000, SwapWaits = 2000 };

        Assert.True(Add(shrunk, paging, Uniform(100), Nothing).WorkingSet >= shrunk.Resident);
    }

    [Theory]
    [InlineData(1000, 124)]
    [InlineData(200, 299)]
    [InlineData(0, 499)]
    public void Floor_HoldsWhatSwapCannotTakeAndRoomForABurst(int swapFreeMiB, int floorMiB) =>
        Assert.Equal(MiB(floorMiB), (Levels with { SwapFree = MiB(swapFreeMiB) }).Floor);

    private static ByteSize MiB(double mib) => ByteSize.FromMiB(mib);

    private static ReuseSample Uniform(double mib)
    {
        var hits = new DistanceHistogram();
        hits.Spread(0, MiB(mib).Pages, 10_000);
        return new ReuseSample(hits, 0, MiB(mib));
    }

    private Measurement Add(MemoryLevels levels, Activity activity, ReuseSample mapped, ReuseSample read)
    {
        _builder.Add(new IntervalSample(levels, activity, mapped, read, new LoadSample(), new LoadSample()), activity);
        return _builder.Measurement!;
    }
}
