using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

/// <summary>A guest of 800 MiB with 400 available, read every 100 ms.</summary>
public sealed class BurstDetectorTests
{
    private readonly BurstDetector _detector = new();
    private TimeSpan _now;
    private Allocations _guest = new(MiB(800), MiB(400), Touched: MiB(100), Untouched: MiB(5000));

    public BurstDetectorTests() => Pass(seconds: 3);

    [Fact]
    public void Mapping_LargerThanWhatIsAvailable_IsABurstBeforeAPageIsTouched()
    {
        Assert.Null(_detector.Needed);

        Commit(900);

        Assert.InRange(_detector.Needed!.Value.MiB, 400 + 900, 400 + 900 + 100);
    }

    [Fact]
    public void Mapping_ThatFits_IsNoBurst()
    {
        Commit(200);

        Assert.Null(_detector.Needed);
    }

    [Fact]
    public void Mapping_NeverTouched_LapsesThoughOtherWorkGrowsSlowly()
    {
        Commit(100_000);
        Pass(seconds: 3, touchedMiBPerSecond: 2);

        Assert.Null(_detector.Needed);
    }

    [Fact]
    public void Mapping_Released_EndsTheBurstAtOnce()
    {
        Commit(900);
        Commit(-900);

        Assert.Null(_detector.Needed);
    }

    [Fact]
    public void Burst_AnsweredByGrowth_LastsWhileItIsTouchedAndThenEnds()
    {
        Commit(900);
        Resize(+1000);
        for (var second = 0; second < 30; second++)
        {
            Pass(seconds: 1, touchedMiBPerSecond: 30);
            Assert.InRange(_detector.Needed!.Value.MiB, 400 + 900, 1800);
        }

        Pass(seconds: 3);
        Assert.Null(_detector.Needed);
    }

    [Fact]
    public void Growth_NotAnnouncedAsInTmpfs_IsABurstWithinTwoReadings()
    {
        Pass(seconds: 0.2, touchedMiBPerSecond: 100, isCommitted: false);

        Assert.True(_detector.Needed > _guest.Size);
    }

    [Fact]
    public void Balloon_ThatTakesAllThatIsAvailable_IsNoBurst()
    {
        for (var step = 0; step < 4; step++)
        {
            Resize(-100);
            Assert.Null(_detector.Needed);
        }
    }

    private static ByteSize MiB(double mib) => ByteSize.FromMiB(mib);

    private void Commit(double mib) => Read(_guest with { Untouched = _guest.Untouched + MiB(mib) });

    private void Resize(double mib) =>
        Read(_guest with { Size = _guest.Size + MiB(mib), Available = _guest.Available + MiB(mib) });

    private void Pass(double seconds, double touchedMiBPerSecond = 0, bool isCommitted = true)
    {
        var step = MiB(touchedMiBPerSecond * BurstDetector.Period.TotalSeconds);
        for (var reading = 0; reading < Math.Round(seconds / BurstDetector.Period.TotalSeconds); reading++)
        {
            var untouched = isCommitted ? _guest.Untouched - step : _guest.Untouched;
            Read(new Allocations(_guest.Size, _guest.Available - step, _guest.Touched + step, untouched));
        }
    }

    private void Read(Allocations guest)
    {
        (_now, _guest) = (_now + BurstDetector.Period, guest);
        _detector.Add(_now, guest);
    }
}
