using Microsoft.Extensions.Time.Testing;

namespace Balancer.Elastic.Tests;

public sealed class MemorySeverityTests : IDisposable
{
    private const long MiB = 1 << 20;

    private readonly KernelTree _tree = new();
    private readonly FakeTimeProvider _time = new(DateTimeOffset.UtcNow);

    public MemorySeverityTests() => SetAvailable(mib: 800);

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void WithoutAnAgent_ThePriceRisesAsMemoryRunsOut_AndAnEventSaysSo()
    {
        using var severity = Follow();
        List<double> prices = [];
        severity.Changed += (_, now) => prices.Add(now.PricePerGiB);
        Assert.Equal(new Severity { RoomBytes = 750 * MiB }, severity.Current);

        foreach (var available in (int[])[700, 110, 109, 50])
        {
            SetAvailable(available);
            _time.Advance(MemorySeverity.Period);
        }

        Assert.Equal([1, 100], prices.Select(price => Math.Round(price, 6)));
    }

    [Fact]
    public void TheLimitOfAnOuterCgroup_Counts()
    {
        _tree.With("proc/self/cgroup", "0::/outer/inner")
            .With("sys/fs/cgroup/outer/inner/memory.max", "max")
            .With("sys/fs/cgroup/outer/memory.max", $"{100 * MiB}")
            .With("sys/fs/cgroup/outer/memory.current", $"{99 * MiB}");

        using var severity = Follow();

        Assert.Equal(-4 * MiB, severity.Current.RoomBytes);
    }

    [Theory]
    [InlineData("/docker/abc")]
    [InlineData("")]
    public void TheLimitOfAVersion1Cgroup_Counts_AlsoWhereItIsMountedAsTheRoot(string mounted)
    {
        var group = $"sys/fs/cgroup/memory{mounted}";
        _tree.With("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/docker/abc")
            .With($"{group}/memory.limit_in_bytes", $"{100 * MiB}")
            .With($"{group}/memory.usage_in_bytes", $"{99 * MiB}")
            .With($"{group}/memory.stat", $"inactive_file 0\ntotal_inactive_file {2 * MiB}\ntotal_active_file {MiB}");

        using var severity = Follow();

        Assert.Equal(-MiB, severity.Current.RoomBytes);
    }

    [Fact]
    public void AHandlerThatThrows_StopsNeitherTheTimerNorTheNextHandler()
    {
        using var severity = Follow();
        var calls = 0;
        severity.Changed += (_, _) => throw new InvalidOperationException();
        severity.Changed += (_, _) => calls++;

        foreach (var available in (int[])[110, 50])
        {
            SetAvailable(available);
            _time.Advance(MemorySeverity.Period);
        }

        Assert.Equal(2, calls);
    }

    [Fact]
    public void TheAgentsPrice_IsScaledByNice_AndLapsesWhenTheFileGrowsOld()
    {
        Publish(SeverityFile.Format(new Severity { PricePerGiB = 16, RoomBytes = MiB, ShrinkBytes = 5 }));
        using var severity = Follow(nice: 2);
        var expected = new Severity { PricePerGiB = 25, RoomBytes = MiB, ShrinkBytes = 5, FromAgent = true };
        Assert.Equal(expected, severity.Current);

        _time.Advance(TimeSpan.FromSeconds(4));

        Assert.Equal((0, false), (severity.Current.PricePerGiB, severity.Current.FromAgent));
    }

    [Theory]
    [InlineData("")]
    [InlineData("price_per_gib=NaN\nroom_bytes=1")]
    [InlineData("price_per_gib=1")]
    public void AFileThatMakesNoSense_IsPassedOver(string text)
    {
        Publish(text);
        using var severity = Follow();

        Assert.False(severity.Current.FromAgent);
    }

    [Fact]
    public void NiceOutOfRange_IsRefused() => Assert.Throws<ArgumentOutOfRangeException>(() => Follow(nice: 20));

    private MemorySeverity Follow(int nice = 0) => new(nice, _tree.Root, _time);

    private void Publish(string text)
    {
        _tree.With(SeverityFile.FullPath, text);
        File.SetLastWriteTimeUtc(_tree.Root + SeverityFile.FullPath, _time.GetUtcNow().UtcDateTime);
    }

    private void SetAvailable(int mib) =>
        _tree.With("proc/meminfo", $"MemTotal: 1024000 kB\nMemFree: 1 kB\nMemAvailable: {mib * 1024} kB");
}
