using Balancer.Core.Observations;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Nets;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>A guest of 1,000 MiB with no agent, all of whose memory belongs to processes.</summary>
public class UnseenSwapTests
{
    private static readonly VmSettings WithMinimum = new() { Min = FromMiB(250) };

    private readonly UnseenSwap _swap = new();
    private int _second;

    [Theory]
    [InlineData(false, null, 50, 1100)]
    [InlineData(true, null, 0, 1100)]
    [InlineData(true, null, 50, 900)]
    [InlineData(false, 500, 0, 900)]
    [InlineData(true, 500, 450, 1100)]
    public void Floor_IsAStepLower_OnlyWithStatedSwapThatHasRoom_OrWithConsentAndSwapThatWasSeen(
        bool hasMinimum, int? statedMiB, int inSwapMiB, int floorMiB)
    {
        var settings = (hasMinimum ? WithMinimum : new()) with { Swap = statedMiB is { } mib ? FromMiB(mib) : null };

        Assert.Equal(floorMiB, Floor(settings, size: 1000, target: 1000, inSwapMiB), tolerance: 1);
    }

    [Fact]
    public void ABalloonThatStops_ShowsThatSwapIsFull_UntilTheGuestFreesMemory()
    {
        Assert.Equal(900, Floor(WithMinimum, size: 1000, target: 900, inSwap: 50), tolerance: 1);
        Assert.Equal(864, Floor(WithMinimum, size: 960, target: 900, inSwap: 90), tolerance: 1);

        Assert.Equal(1056, Floor(WithMinimum, size: 960, target: 900, inSwap: 90), tolerance: 1);
        Assert.Equal(1100, Floor(WithMinimum, size: 1000, target: 1000, inSwap: 90), tolerance: 1);
        Assert.Equal(450, Floor(WithMinimum, size: 500, target: 500, inSwap: 90), tolerance: 1);
    }

    [Fact]
    public void AGuestThatSwapsByItself_HasItsWholeFloorAgain()
    {
        Floor(WithMinimum, size: 1000, target: 1000, inSwap: 50);

        Assert.Equal(1100, Floor(WithMinimum, size: 1000, target: 1000, inSwap: 90), tolerance: 1);
    }

    private double Floor(VmSettings settings, double size, double target, double inSwap)
    {
        var figures = new GuestFigures
        {
            At = TimeSpan.FromSeconds(++_second),
            Size = FromMiB(size),
            Pinned = FromMiB(size),
            Floor = FromMiB(size * 1.1),
            Free = Zero,
            Stall = 0,
            InSwap = FromMiB(inSwap),
            HasSwapped = inSwap > 0,
        };
        var balloon = new BalloonPosition(figures.Size, FromMiB(target), figures.Size, target < size, false);
        return _swap.Lower(figures, settings, balloon, isSettled: target == size, share: FromGiB(2)).Floor.MiB;
    }
}
