using Balancer.Agent.Cooperation.Pricing;
using Balancer.Core.Reports;
using Balancer.Curves.Building;
using Balancer.Elastic;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Agent.Tests.Pricing;

public sealed class GuestPriceTests
{
    private const long MiB = 1 << 20;

    [Fact]
    public void WithNoSwap_TheRoomOfASqueezedGuest_KeepsItsFloorUnderTheComingSize()
    {
        var terms = new HostTerms(0, Shrink: FromMiB(300));
        var memory = new KernelMemory(1000 * MiB, Available: 250 * MiB, Free: 250 * MiB);

        var room = GuestPrice.Of(memory, Levels(anonymous: 700, swap: 0), terms, null, isSqueezed: true).RoomBytes;

        Assert.InRange(Levels(700 + (room / MiB), swap: 0).Floor.MiB, 680, 700);
        Assert.Equal(200 * MiB, GuestPrice.Of(memory, Levels(700, 0), default, null, isSqueezed: false).RoomBytes);
    }

    [Theory]
    [InlineData(1000, 0.0004, 0, 41.9)]
    [InlineData(1000, 0.004, 0, 419.4)]
    [InlineData(1000, 0.0004, 600, 0.3)]
    [InlineData(0, 0.0004, 600, Scarcity.AssumedPagingPrice)]
    public void WithNoRoom_ThePriceIsThatOfPagingTheOldestMemory_IfThereIsSwap(
        int swap, double secondsPerMiss, int idleSeconds, double price)
    {
        var report = new GuestReport
        {
            Size = FromMiB(1000),
            Overhead = FromMiB(50),
            Floor = FromMiB(80),
            Uptime = TimeSpan.Zero,
            Measurement = new Measurement
            {
                Curve = new MissCurve([new(Zero, 0)]),
                Price = new MissPrice(1, 0, secondsPerMiss, secondsPerMiss),
                ReferencesPerSecond = 1,
                WorkingSet = Zero,
                Confidence = 1,
            },
            Idle = [new(TimeSpan.FromSeconds(idleSeconds), FromMiB(300)), new(TimeSpan.FromHours(1), FromMiB(1))],
        };
        var memory = new KernelMemory(1000 * MiB, Available: 50 * MiB, Free: 0);

        var severity = GuestPrice.Of(memory, Levels(900, swap), default, report, isSqueezed: false);

        Assert.Equal(price, severity.PricePerGiB, precision: 1);
    }

    private static MemoryLevels Levels(long anonymous, int swap) => new()
    {
        Size = FromMiB(1000),
        Resident = FromMiB(anonymous),
        Anonymous = FromMiB(anonymous),
        Free = FromMiB(950 - anonymous),
        SwapFree = FromMiB(swap),
    };
}
