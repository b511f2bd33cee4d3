using Balancer.Agent.Linux;
using Balancer.Agent.Sensing;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class SensorChoiceTests : IDisposable
{
    private readonly GeneratedKernel _kernel = new GeneratedKernel().With("proc/self/exe", "");

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Kernel_ThatOffersNothing_GetsReferencedBitsAndAGapForTheCache()
    {
        using var chosen = Choose(new SensorOptions());

        Assert.Equal("referenced-bits", chosen.Mapped.Source);
        Assert.StartsWith("The page cache is not seen", Assert.Single(chosen.Gaps.Sentences));
    }

    [Theory]
    [InlineData("Auto", "idle-pages", false)]
    [InlineData("Referenced", "referenced-bits", false)]
    [InlineData("Damon", "referenced-bits", true)]
    public void Kernel_WithIdlePages_GetsThemUnlessAnotherSourceIsAskedFor(string asked, string source, bool hasGap)
    {
        _kernel.WithWords(IdleMarks, 0, 1, 0).WithWords("proc/kpageflags", 0, 64, MappedFrame);

        using var chosen = Choose(new SensorOptions { MappedSource = Enum.Parse<MappedSource>(asked) });

        Assert.Equal(source, chosen.Mapped.Source);
        Assert.Equal(hasGap, chosen.Gaps.Sentences.Contains("Referenced bits stand in: DAMON needs tracefs."));
    }

    [Fact]
    public void Memory_PluggedIn_CountsAsInUseUntilItHasSettledAndIsThenSampled()
    {
        var clock = new FakeTimeProvider();
        _kernel.WithWords(IdleMarks, 0, 2, 0).WithWords("proc/kpageflags", 0, 128, MappedFrame)
            .With("proc/uptime", "9.00 0").With("proc/vmstat", "").With("proc/stat", "cpu 0\ncpu0 0")
            .With("proc/self/stat", "1 (a) S");
        Plug(pages: 64);
        using var sensors = new LinuxSensors(_kernel.Root, new SensorOptions { Counter = null }, clock);
        Assert.Equal(0, Track(seconds: 2).Unobservable.Pages);

        Plug(pages: 128);
        Assert.Equal(64, Track(seconds: 30).Unobservable.Pages);

        // No frame is idle, and the first sample did not reach the second half.
        var settled = Track(seconds: 40);
        Assert.Equal((0, 128), (settled.Unobservable.Pages, settled.Seen.Pages));
        Assert.Contains(sensors.Gaps, gap => gap.Contains("psi=1", StringComparison.Ordinal));

        void Plug(int pages) => _kernel.With("proc/iomem", $"00000000-{(pages * 4096) - 1:x8} : System RAM")
            .With("proc/zoneinfo", $"Node 0, zone DMA\n        present  {pages}")
            .With("proc/meminfo", $"MemTotal: {pages * 4} kB\nActive(anon): {pages * 4} kB\nAnonPages: {pages * 4} kB");

        ReuseSample Track(int seconds)
        {
            ReuseSample? mapped = null;
            for (var second = 0; second < seconds; second++)
            {
                clock.Advance(TimeSpan.FromSeconds(1));
                _kernel.WithWords(IdleMarks, 0, 2, 0);
                var (levels, sinceBoot) = sensors.ReadVitals();
                sensors.Sense(SensingLevel.Full, levels, sinceBoot, StallLevel.None);
                mapped = sensors.Collect(levels, sinceBoot).Mapped;
            }

            return mapped!;
        }
    }

    private SensorChoice Choose(SensorOptions options) => new(_kernel.Root, options, Levels, new FakeTimeProvider());
}
