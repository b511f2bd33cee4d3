using Balancer.Agent.Linux.Processes;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class SwapSensorTests : IDisposable
{
    private const ulong Present = 1UL << 63;
    private const ulong Swapped = 1UL << 62;

    // Above any real process number, so never the test's own.
    private const int Process = 5_000_000;
    private const int FirstPage = 16;
    private const int Pages = 64;

    private static readonly string Pagemap = $"proc/{Process}/pagemap";

    private readonly GeneratedKernel _kernel = new();
    private readonly GhostStack _ghosts = new(new TreeStack(), 1000);
    private readonly SwapSensor _sensor;
    private double _swapMisses;

    public SwapSensorTests()
    {
        _kernel.With($"proc/{Process}/status", "VmSwap: 256 kB")
            .With($"proc/{Process}/maps", "00001000-00010000 r-xp 0 0:0 0\n00010000-00050000 rw-p 0 0:0 0")
            .WithWords(Pagemap, 0, FirstPage + Pages, Swapped);
        _sensor = new SwapSensor(_kernel.Root, _ghosts, Stride, mostProbes: 1000, new FakeTimeProvider());
    }

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Pages_ThatGoToSwapAndReturn_AreReloads()
    {
        Step();
        Assert.Equal(Pages / Stride, _ghosts.Count);

        _kernel.WithWords(Pagemap, FirstPage, 20, Present);
        Step();

        Assert.Equal((20, 20), (_sensor.Reloads, _sensor.Collect().Reloads.Total));
    }

    [Fact]
    public void Reloads_DuringASleep_BelongToNoInterval()
    {
        Step();
        _kernel.WithWords(Pagemap, FirstPage, 20, Present);
        Step();

        _sensor.Start(Tracking);

        Assert.Equal((20, 0), (_sensor.Reloads, _sensor.Collect().Total));
    }

    [Fact]
    public void Process_ThatExits_TakesItsGhostsAlongAndReloadsNothing()
    {
        Step();
        _kernel.Exit(Process);
        Step();

        Assert.Equal((0, 0), (_ghosts.Count, _sensor.Reloads));
    }

    [Fact]
    public void Process_ThatExitsDuringTheSurvey_CostsTheOthersNothing()
    {
        _kernel.With($"proc/{Process + 1}/status", "VmSwap: 999 kB");
        _kernel.With($"proc/{Process + 2}/status", "").Exit(Process + 2);

        Step();

        Assert.Equal(Pages / Stride, _ghosts.Count);
    }

    [Theory]
    [InlineData("00010000-00020000 rw-p 0 0:0 0\n00020000", 16)]
    [InlineData("00010000-00020000 rw-p 0 0:0 0\n00020000-0003", 16)]
    public void Maps_CutShort_GiveTheWholeLines(string maps, int pages)
    {
        _kernel.With($"proc/{Process}/maps", maps);

        Step();

        Assert.Equal(pages / Stride, _ghosts.Count);
    }

    [Fact]
    public void Pagemap_CutShort_GivesThePagesThatWereRead()
    {
        _kernel.Truncate(Pagemap, ((FirstPage + 10) * 8) + 3);

        Step();

        Assert.Equal(10 / Stride, _ghosts.Count);
    }

    private void Step()
    {
        _swapMisses += Pages;
        var levels = Levels with { SwappedOut = ByteSize.FromPages(Pages) };
        _sensor.Follow(Tracking with { Levels = levels, SinceBoot = new Activity { SwapMisses = _swapMisses } });
    }
}
