using Balancer.Curves.Building;
using Balancer.Curves.Stacks;

namespace Balancer.Curves.Tests.Building;

public sealed class CacheRecorderTests
{
    private const int Stride = 64;
    private const ulong File = 7;

    private readonly CacheRecorder _recorder = new(
        new ReuseRecorder(new TreeStack(), Stride, 100), new GhostStack(new TreeStack(), 100), Stride);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ReadOfAnEvictedPage_IsOneCapacityMissInEitherOrderOfEvents(bool readFirst)
    {
        _recorder.Evicted(File, 1);
        Action<ulong, ulong>[] events = readFirst
            ? [_recorder.Read, _recorder.Loaded]
            : [_recorder.Loaded, _recorder.Read];

        Array.ForEach(events, raise => raise(File, 1));

        var (loads, reuse) = Finish();
        Assert.Equal((Stride, Stride), (loads.Reloads.Total, loads.Total));
        Assert.Equal((0, 0), (reuse.HitsPerSecond.Total, reuse.FirstTouchesPerSecond));
    }

    [Fact]
    public void PageThatTheWarmUpRead_IsAHitAndNoLongerAGhost()
    {
        _recorder.Evicted(File, 1);
        _recorder.WarmedUp(File, 1);
        _recorder.Read(File, 1);

        var (loads, reuse) = Finish();

        Assert.Equal((0, 0, 0), (loads.Reloads.Total, loads.FirstLoads, loads.GhostPages));
        Assert.True(reuse.HitsPerSecond.Total > 0);
    }

    [Fact]
    public void Misses_AreAnnouncedOnlyInFilesOfWhichAPageCameBack()
    {
        const ulong Stream = 8;
        List<ulong> missed = [];
        _recorder.Missed += (_, page) => missed.Add(page);
        _recorder.Evicted(File, 2);

        _recorder.Loaded(File, 1);
        _recorder.Loaded(File, 2);
        _recorder.Loaded(File, 3);
        _recorder.Loaded(Stream, 4);

        Assert.Equal([2UL, 3UL], missed);
    }

    [Fact]
    public void LoadsThatNoReadAsksFor_AreUnusedReadAhead()
    {
        _recorder.Evicted(File, 2);
        _recorder.Loaded(File, 1);
        _recorder.Loaded(File, 2);
        _recorder.Read(File, 1);

        var (loads, _) = Finish();

        Assert.Equal((Stride, Stride, 0), (loads.FirstLoads, loads.UnusedReadAhead, loads.Reloads.Total));
    }

    [Fact]
    public void ReloadOfAFileThatIsOnlyMapped_IsACapacityMiss()
    {
        _recorder.Evicted(File, 1);
        _recorder.Loaded(File, 1);

        Assert.Equal(Stride, Finish().Loads.Reloads.Total);
    }

    private (LoadSample Loads, ReuseSample Reuse) Finish()
    {
        _recorder.EndStep(TimeSpan.FromSeconds(0.5), isTracking: true);
        _recorder.EndStep(TimeSpan.FromSeconds(0.5), isTracking: true);
        return (_recorder.CollectLoads(), _recorder.Reuse.Collect()!);
    }
}
