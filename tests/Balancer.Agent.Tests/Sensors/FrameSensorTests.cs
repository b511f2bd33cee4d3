using Balancer.Agent.Linux.Frames;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class FrameSensorTests : IDisposable
{
    private const string Flags = "proc/kpageflags";
    private const ulong CompoundTail = 1 << 16;
    private const ulong CachedFrame = 1 << 5;

    private readonly GeneratedKernel _kernel = new();
    private readonly ScriptedBits _bits = new();

    public void Dispose()
    {
        _bits.Dispose();
        _kernel.Dispose();
    }

    [Fact]
    public void Scans_CountMappedFramesThatWereTouchedAndNoOthers()
    {
        _kernel.WithWords(Flags, 0, 32, MappedFrame).WithWords(Flags, 32, 32, CachedFrame);
        using var sensor = Open();

        var sample = ScanTwice(sensor, touched: index => index >= 8);

        // Each page came round once in two seconds, and a scan hides further references.
        Assert.Equal(16, sample.Seen.Pages);
        Assert.True(sample.HitsPerSecond.Total >= 16 / 2);
    }

    [Fact]
    public void HugePage_TouchedInItsFirstFrame_CountsWhole()
    {
        _kernel.WithWords(Flags, 0, 64, MappedFrame).WithWords(Flags, 1, 15, CompoundTail);
        using var sensor = Open();

        Assert.Equal(16, ScanTwice(sensor, touched: index => index == 0).Seen.Pages);
    }

    [Fact]
    public void Flags_CutShort_LeaveTheRestUnseen()
    {
        _kernel.WithWords(Flags, 0, 10, MappedFrame);
        using var sensor = Open();

        Assert.Equal(10, ScanTwice(sensor, touched: _ => true).Seen.Pages);
    }

    [Fact]
    public void Frames_FreedByAProcessThatExits_LeaveTheStack()
    {
        _kernel.WithWords(Flags, 0, 16, MappedFrame);
        using var sensor = Open();
        ScanTwice(sensor, touched: _ => true);

        _kernel.WithWords(Flags, 4, 12, 0);

        Assert.Equal(4, ScanTwice(sensor, touched: _ => true).Seen.Pages);
    }

    [Fact]
    public void Frames_TouchedWhileTrackingSleeps_GetTheirAges()
    {
        _kernel.WithWords(Flags, 0, 64, MappedFrame);
        using var sensor = Open();
        ScanTwice(sensor, touched: index => index < 4);
        sensor.Stop();

        (_bits.Touched, _bits.Scans) = (index => index == 9, 30);
        sensor.Rest(Tracking);

        Assert.Equal([2, 10], sensor.Ages.TouchedWithin([10, 60]).Select(size => size.Pages));
    }

    [Fact]
    public void Interval_WithNoScan_KeepsTheLastSample_ButOnlyOnce()
    {
        _kernel.WithWords(Flags, 0, 16, MappedFrame);
        using var sensor = Open();
        var last = ScanTwice(sensor, touched: _ => true);

        Assert.Equal(last with { Samples = 0 }, sensor.Collect(Levels));
        Assert.Null(sensor.Collect(Levels));
    }

    [Fact]
    public void Start_RefusedByTheKernel_GivesNoSample()
    {
        _kernel.WithWords(Flags, 0, 64, MappedFrame);
        using var sensor = Open();
        _bits.RefusesToStart = true;

        sensor.Start(Tracking);
        sensor.Scan(Tracking);

        Assert.Null(sensor.Collect(Levels));
    }

    [Fact]
    public void Open_NoPageFlags_IsRefusedAndReleasesTheAccessBits()
    {
        Assert.Contains("kpageflags", Assert.Throws<IOException>(Open).Message);
        Assert.True(_bits.IsDisposed);
    }

    private FrameSensor Open() => new(
        _kernel.Root,
        _kernel.Frames,
        _bits,
        new ReuseRecorder(new TreeStack(), Stride, capacity: 100),
        new FakeTimeProvider());

    private ReuseSample ScanTwice(FrameSensor sensor, Func<int, bool> touched)
    {
        (_bits.Touched, _bits.Scans) = (touched, 2);
        sensor.Start(Tracking);
        sensor.Scan(Tracking);
        return sensor.Collect(Levels)!;
    }

    private sealed class ScriptedBits : IAccessBits
    {
        public Func<int, bool> Touched { get; set; } = _ => false;

        public int Scans { get; set; }

        public bool RefusesToStart { get; set; }

        public bool IsDisposed { get; private set; }

        public string Source => "scripted";

        public void Start(TimeSpan period) =>
            Scans = RefusesToStart ? throw new IOException("out of memory") : Scans;

        public TimeSpan? NextScan() => Scans-- > 0 ? TimeSpan.FromSeconds(1) : null;

        public bool WasTouched(int index) => Touched(index);

        public IEnumerable<TimeSpan> Glance(IReadOnlyList<int> frames) => [];

        public void Cut() => Scans++;

        public void Dispose() => IsDisposed = true;
    }
}
