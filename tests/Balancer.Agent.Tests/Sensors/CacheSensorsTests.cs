using Balancer.Agent.Linux.Cache;
using Balancer.Agent.Sensing;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class CacheSensorsTests : IDisposable
{
    private const string Added = "filemap/mm_filemap_add_to_page_cache";
    private const string Deleted = "filemap/mm_filemap_delete_from_page_cache";
    private const string Read = "filemap/mm_filemap_get_pages";
    private const int Pages = 64;

    private readonly GeneratedKernel _kernel = new();
    private readonly FakeTimeProvider _clock = new();
    private readonly GapList _gaps = new();

    /// <summary>An event for each page of a file.</summary>
    private static IEnumerable<ulong[]> WholeFile =>
        Enumerable.Range(0, Pages).Select(page => (ulong[])[1, 42, (ulong)page, (ulong)page]);

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Kernel_WithNoTracepointsOrBtf_SeesNothingAndSaysWhy()
    {
        var sensors = Start(hasTracepoints: false);
        EndStep(sensors);

        Assert.Empty(sensors.Sources);
        Assert.Null(sensors.CollectReads(Levels));
        Assert.Null(sensors.CollectLoads());
        Assert.Collection(
            _gaps.Sentences, gap => Assert.Contains("no tracepoint", gap), gap => Assert.Contains("no BTF", gap));
    }

    [Fact]
    public void File_ReadTwice_IsSeenAndHit()
    {
        var sensors = Start();
        _kernel.Raise(Read, WholeFile);
        _kernel.Raise(Read, WholeFile);
        EndStep(sensors);

        var reads = sensors.CollectReads(Levels)!;

        Assert.Equal((Pages, Pages), (reads.Seen.Pages, reads.HitsPerSecond.Total));
        Assert.Equal(ByteSize.Zero, reads.Unobservable);
        Assert.Equal(["read-tracepoint", "cache-tracepoints"], sensors.Sources);
    }

    [Fact]
    public void File_EvictedAndReadBack_IsReloaded()
    {
        var sensors = Start();
        _kernel.Raise(Deleted, WholeFile);
        _kernel.Raise(Added, WholeFile);
        _kernel.Raise(Read, WholeFile);
        EndStep(sensors);

        Assert.Equal((Pages, Pages), (sensors.Reloads, sensors.CollectLoads()!.Reloads.Total));
    }

    [Fact]
    public void Events_Lost_MakeTheUnseenCacheCountAsInUse()
    {
        var sensors = Start();
        _kernel.Raise(Read, WholeFile, afterLoss: true);
        EndStep(sensors);

        Assert.Equal(Levels.Unmapped - ByteSize.FromPages(Pages), sensors.CollectReads(Levels)!.Unobservable);
        Assert.False(sensors.SawAllReads);
        Assert.Contains("faster than the trace buffers hold", sensors.Gap);

        EndStep(sensors);
        sensors.CollectReads(Levels);
        Assert.Null(sensors.Gap);
    }

    [Fact]
    public void Cache_OfZfs_CountsAsInUse()
    {
        var sensors = Start();
        EndStep(sensors);

        Assert.Equal(20, sensors.CollectReads(Levels with { ForeignCache = ByteSize.FromMiB(20) })!.Unobservable.MiB);
    }

    [Fact]
    public void Events_ReadShort_CountAsLost()
    {
        var sensors = Start();
        _kernel.Raise(Read, WholeFile, shortBy: 100);
        EndStep(sensors);

        Assert.True(sensors.CollectReads(Levels)!.Unobservable > ByteSize.Zero);
    }

    [Fact]
    public void Tracepoints_AsTrackingAndThenTheStallEnd_AreSwitchedOffInTurn()
    {
        var sensors = Start();

        sensors.Watch(Tracking with { Level = SensingLevel.Ghosts });
        sensors.Stop();
        Assert.Equal(("10", "1"), (Switches(Read), Switches(Added)));

        sensors.Watch(Tracking with { Level = SensingLevel.Off });
        Assert.Equal(("10", "10"), (Switches(Read), Switches(Added)));
    }

    [Theory]
    [InlineData(600, "1", 3)]
    [InlineData(1, "10", 1)]
    public void Reads_WhileTrackingSleeps_AreWatchedIfThatCostsLittle(int uptime, string switches, double watched)
    {
        var sensors = Start();
        var asleep = Tracking with { Level = SensingLevel.Off, SinceBoot = new() { Seconds = uptime } };
        for (var round = 0; round < 13; round++)
        {
            _kernel.Raise(Read, WholeFile);
        }

        _clock.Advance(TimeSpan.FromSeconds(1));
        sensors.Watch(asleep);
        sensors.Stop();
        _clock.Advance(TimeSpan.FromSeconds(2));
        sensors.Watch(asleep);

        Assert.Equal((switches, watched), (Switches(Read), sensors.Ages.WatchedSeconds));
    }

    private string Switches(string name) => _kernel.LastWritten($"{Instance}/events/{name}/enable");

    private CacheSensors Start(bool hasTracepoints = true)
    {
        if (hasTracepoints)
        {
            _kernel.WithEvent(Added, "s_dev", "i_ino", "index", "pfn")
                .WithEvent(Deleted, "s_dev", "i_ino", "index", "pfn")
                .WithEvent(Read, "s_dev", "i_ino", "index", "last_index");
        }

        var plan = new SamplePlan(new SensorOptions(), ByteSize.FromMiB(1));
        var listeners = new CacheListeners(_ => { }, null, null);
        var sensors = new CacheSensors(_kernel.Trace, plan, _gaps, listeners, cachedReadSeconds: 1e-3, _clock);
        sensors.Watch(Tracking);
        sensors.Start(Tracking);
        return sensors;
    }

    private void EndStep(CacheSensors sensors)
    {
        _clock.Advance(TimeSpan.FromSeconds(1));
        sensors.Watch(Tracking);
    }
}
