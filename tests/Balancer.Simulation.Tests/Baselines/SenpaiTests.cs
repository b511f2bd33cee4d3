using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using static Balancer.Simulation.Tests.Baselines.Readings;

namespace Balancer.Simulation.Tests.Baselines;

public sealed class SenpaiTests
{
    [Theory]
    [InlineData(0, 6, 9900)]
    [InlineData(1000, 6, 9900)]
    [InlineData(1000, 5, 10_000)]
    [InlineData(5000, 6, 9996)]
    [InlineData(20_000, 1, 10_100)]
    [InlineData(100_000, 1, 12_500)]
    [InlineData(200_000, 1, 20_000)]
    [InlineData(900_000, 1, 20_000)]
    public void The_limit_follows_the_stall(long microseconds, int seconds, double expected)
    {
        var senpai = new Senpai(MiB(50_000), [Limits(1, 50_000)], guest => guest.MemoryStall, squeezes: false);
        senpai.At(0, Guest(12_000, free: 2000));
        var limits = Enumerable.Range(1, seconds).Select(second => senpai.At(second, Stalled(microseconds))).ToList();
        Assert.Equal([expected], limits[^1]);
    }

    [Theory]
    [InlineData(false, 1100, 1000)]
    [InlineData(true, 1400, 700)]
    public void Growth_takes_from_others_only_if_it_squeezes(bool squeezes, double first, double second)
    {
        var senpai = new Senpai(MiB(2100), [Limits(1, 4000), Limits(1, 4000)], guest => guest.MemoryStall, squeezes);
        senpai.At(0, Guest(1000), Guest(1000));
        Assert.Equal([first, second], senpai.At(1, Stalled(500_000), Guest(1000)));
    }

    private static GuestReading Stalled(long microseconds) =>
        Guest(1000) with { Inside = new GuestInside { MemoryStall = TimeSpan.FromMicroseconds(microseconds) } };
}
