using System.Text.Json;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors;

/// <summary>A guest of 1 GiB, ballooned to 768 MiB, as each driver would describe it.</summary>
public sealed class DriverSampleTests
{
    private const string NotGiven = "18446744073709551615";

    private static readonly BalloonStatistics Linux = new()
    {
        Free = FromMiB(100),
        Available = FromMiB(380),
        MajorFaults = 9,
        SwappedIn = FromMiB(3),
        SwappedOut = FromMiB(5),
    };

    [Fact]
    public void Normalise_Linux_KeepsItsFigures() =>
        Assert.Equal(Linux, Normalise(total: 730, free: 100, available: 380, caches: 300));

    [Fact]
    public void Normalise_DeflateOnOom_IgnoresTheTotalThatStaysFull() =>
        Assert.Equal(Linux, Normalise(total: 986, free: 100, available: 380, caches: 300));

    [Fact]
    public void Normalise_LinuxWithNoCachesFigure_NeedsNone() =>
        Assert.Equal(Linux, Normalise(total: 730, free: 100, available: 380, caches: null));

    [Fact]
    public void Normalise_LinuxWithNoAvailableFigure_CountsOnlyWhatIsFree() => Assert.Equal(
        Linux with { Available = FromMiB(100) }, Normalise(total: 730, free: 100, available: null, caches: null));

    [Fact]
    public void Normalise_Windows_TakesStandbyAsAvailableAndNotAsFree() => Assert.Equal(
        new BalloonStatistics { Available = FromMiB(400), MajorFaults = 9 },
        Normalise(total: 1023, free: 400, available: 430, caches: 60));

    [Fact]
    public void Normalise_AvailableBeyondTheVm_IsUnknownAndNotReplaced() =>
        Assert.Equal(Linux with { Available = null }, Normalise(total: 730, free: 100, available: 5000, caches: 300));

    [Theory]
    [InlineData(380, 300, true)]
    [InlineData(130, 60, false)]
    [InlineData(100, 0, false)]
    [InlineData(380, null, false)]
    [InlineData(null, 300, false)]
    public void IsFromLinux_OnlyWhereWindowsCannotHaveSentIt(int? available, int? caches, bool isFromLinux) =>
        Assert.Equal(isFromLinux, Sample(total: 730, free: 100, available, caches).IsFromLinux);

    private static BalloonStatistics Normalise(int total, int free, int? available, int? caches) =>
        Sample(total, free, available, caches).Normalise(FromGiB(1));

    private static DriverSample Sample(int total, int free, int? available, int? caches)
    {
        using var property = JsonDocument.Parse($$"""
            {"last-update": 1, "stats": {"stat-total-memory": {{Bytes(total)}}, "stat-free-memory": {{Bytes(free)}},
             "stat-available-memory": {{Bytes(available)}}, "stat-disk-caches": {{Bytes(caches)}},
             "stat-major-faults": 9, "stat-swap-in": {{Bytes(3)}}, "stat-swap-out": {{Bytes(5)}} } }
            """);
        return DriverSample.From(property.RootElement);

        static string Bytes(int? mib) => mib is null ? NotGiven : $"{(long)mib << 20}";
    }

    /// <summary>With the names of QEMU 9.2's hw/virtio/virtio-balloon.c. An older guest leaves them unset.</summary>
    [Theory]
    [InlineData("4096", 12_288L)]
    [InlineData("18446744073709551615", null)]
    [InlineData("9223372036854775807", null)]
    public void From_NewerCounters_AddsBackgroundAndDirectReclaim(string directScans, long? scanned)
    {
        var reply = $$"""
            {"last-update": 5, "stats": {"stat-oom-kills": 1, "stat-alloc-stalls": 2, "stat-async-scans": 8192,
             "stat-direct-scans": {{directScans}}, "stat-async-reclaims": 4096, "stat-direct-reclaims": 0} }
            """;

        var figures = DriverSample.From(JsonElement.Parse(reply)).Normalise(ByteSize.FromGiB(1));

        Assert.Equal((1, 2, scanned), (figures.OomKills, figures.AllocationStalls, figures.Scanned?.Bytes));
        Assert.Equal(4096, figures.Reclaimed?.Bytes);
    }
}
