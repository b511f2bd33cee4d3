using Balancer.Agent.Linux.Frames;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class DamonScannerTests : IDisposable
{
    private const string Event = "damon/damon_aggregated";
    private const string Context = $"{Damon}/0/contexts/0";
    private const ulong LastFrame = 62;

    private readonly GeneratedKernel _kernel = new();

    public DamonScannerTests()
    {
        string[] settings =
        [
            "operations", "targets/nr_targets", "targets/0/regions/nr_regions", "monitoring_attrs/nr_regions/max",
            "monitoring_attrs/intervals/sample_us", "monitoring_attrs/intervals/aggr_us",
            "monitoring_attrs/intervals/update_us",
            .. Enumerable.Range(0, _kernel.Frames.Count).SelectMany(
                region => (string[])[$"targets/0/regions/{region}/start", $"targets/0/regions/{region}/end"]),
        ];
        Array.ForEach(settings, name => _kernel.With($"{Context}/{name}", ""));
        _kernel.With($"{Damon}/nr_kdamonds", "0").With($"{Damon}/0/state", "").With($"{Damon}/0/pid", "77")
            .With($"{Damon}/0/contexts/nr_contexts", "")
            .WithEvent(Event, "start", "nr_accesses");
    }

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Open_MakesARegionOfOnePageForEachSampledFrame()
    {
        using var scanner = Open();

        Assert.Equal("paddr", _kernel.LastWritten($"{Context}/operations"));
        Assert.Equal("24576", _kernel.LastWritten($"{Context}/targets/0/regions/3/start"));
        Assert.Equal("28672", _kernel.LastWritten($"{Context}/targets/0/regions/3/end"));
        Assert.EndsWith("off", _kernel.LastWritten($"{Damon}/0/state"));
    }

    [Fact]
    public void Scan_EndsWithTheLastRegionAndShowsWhatWasTouched()
    {
        using var scanner = Open();
        scanner.Start(GuestMonitor.ScanPeriod);

        _kernel.Raise(Event, [[6 * 4096, 1]]);
        Assert.Null(scanner.NextScan());
        _kernel.Raise(Event, [[LastFrame * 4096, 0]]);

        Assert.NotNull(scanner.NextScan());
        Assert.Equal([3], Enumerable.Range(0, _kernel.Frames.Count).Where(scanner.WasTouched));
    }

    [Fact]
    public void Scan_UnreadWhenThePeriodChanges_BecomesPartOfTheNext()
    {
        using var scanner = Open();
        scanner.Start(GuestMonitor.ScanPeriod);
        _kernel.Raise(Event, [[6 * 4096, 1], [LastFrame * 4096, 0]]);

        scanner.Start(GuestMonitor.RestPeriod);
        Assert.Null(scanner.NextScan());
        _kernel.Raise(Event, [[8 * 4096, 1], [LastFrame * 4096, 0]]);

        Assert.NotNull(scanner.NextScan());
        Assert.Equal([3, 4], Enumerable.Range(0, _kernel.Frames.Count).Where(scanner.WasTouched));
    }

    [Fact]
    public void Scan_WhoseLastRecordIsCutOff_IsNotGiven()
    {
        using var scanner = Open();
        scanner.Start(GuestMonitor.ScanPeriod);

        _kernel.Raise(Event, [[6 * 4096, 1], [LastFrame * 4096, 1]], shortBy: 12);

        Assert.Null(scanner.NextScan());
    }

    [Fact]
    public void Open_ASettingIsMissing_IsRefusedAndGivesUpItsClaim()
    {
        _kernel.Delete($"{Context}/operations");
        Assert.Contains("operations", Assert.Throws<IOException>(Open).Message);

        _kernel.With($"{Context}/operations", "").With($"{Damon}/nr_kdamonds", "0");
        using var scanner = Open();
        Assert.Equal("paddr", _kernel.LastWritten($"{Context}/operations"));
    }

    [Theory]
    [InlineData("1000000", "")]
    [InlineData("770277027702", "0")]
    public void Leftovers_AreRemovedOnlyIfTheyAreAnAgents(string updateInterval, string written)
    {
        _kernel.With($"{Damon}/nr_kdamonds", "1")
            .With($"{Context}/monitoring_attrs/intervals/update_us", updateInterval);

        DamonScanner.RemoveLeftovers(_kernel.Root);

        Assert.Equal(written, _kernel.LastWritten($"{Damon}/nr_kdamonds"));
    }

    [Fact]
    public void Open_AnotherProgramsMonitor_IsLeftAlone()
    {
        _kernel.With($"{Damon}/nr_kdamonds", "1");

        Assert.Contains("another program", Assert.Throws<IOException>(Open).Message);
        Assert.Equal("", _kernel.LastWritten($"{Damon}/0/state"));
    }

    private DamonScanner Open() => new(_kernel.Root, _kernel.Frames, _kernel.Trace, new FakeTimeProvider());
}
