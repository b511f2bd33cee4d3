using Balancer.Benchmarks.Drills;
using Balancer.Benchmarks.Drills.Lending;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Guest.Tests;

/// <summary>That the drills' checks can fail, and do not fail falsely. No guest is booted.</summary>
public sealed class DrillChecksTests
{
    private static readonly DrillResult Sound = new()
    {
        Name = "drill",
        Pool = ByteSize.FromMiB(640),
        LargestSum = ByteSize.FromMiB(640),
        OomKills = 0,
        Resumptions = [TimeSpan.FromSeconds(10)],
    };

    private static readonly LenderResult SoundLoan = new()
    {
        Allocated = ByteSize.FromGiB(1),
        StartSize = ByteSize.FromMiB(665),
        Failure = null,
        JobTime = TimeSpan.FromSeconds(5),
        FirstGrowth = TimeSpan.FromSeconds(0.3),
        LargestSum = ByteSize.FromMiB(2560),
    };

    [Fact]
    public void Sums_OfAHandOverBetweenTwoReads_ShowNoOverdraft() =>
        Assert.Equal(640, LargestSum(Log((0, 400), (2, 400), (4, 300), (6, 300)), Log((1, 240), (3, 340), (5, 340))));

    [Fact]
    public void Sums_OfAGrantBeforeTheRelease_ShowTheOverdraft() =>
        Assert.Equal(740, LargestSum(Log((0, 400), (4, 400), (6, 300)), Log((1, 240), (3, 340), (5, 340))));

    [Fact]
    public void Sums_WhileOneGuestIsStopped_StillCountIt() =>
        Assert.Equal(700, LargestSum(Log((0, 400), (9, 400)), Log((1, 240), (3, 300), (5, 300), (7, 240))));

    [Fact]
    public void FindMisses_AtTheLimits_FindsNone() => Assert.Empty(Sound.FindMisses());

    [Fact]
    public void FindMisses_PastAnyLimit_FindsIt()
    {
        Assert.Single((Sound with { LargestSum = ByteSize.FromMiB(641) }).FindMisses());
        Assert.Single((Sound with { OomKills = 1 }).FindMisses());
        Assert.Single((Sound with { Resumptions = [TimeSpan.FromSeconds(10.1)] }).FindMisses());
    }

    [Fact]
    public void FindMisses_OfALenderAtTheLimits_FindsNone() => Assert.Empty(LenderMisses("swap", SoundLoan));

    [Fact]
    public void FindMisses_OfALenderPastAnyLimit_FindsIt()
    {
        Assert.Single(LenderMisses("swap", SoundLoan with { Failure = "ended with status 1" }));
        Assert.Single(LenderMisses("swap", SoundLoan with { StartSize = ByteSize.FromMiB(666) }));
        Assert.Single(LenderMisses("swap", SoundLoan with { FirstGrowth = TimeSpan.FromSeconds(0.31) }));
        Assert.Single(LenderMisses("swap", SoundLoan with { FirstGrowth = null }));
        Assert.Single(LenderMisses("swap", SoundLoan with { LargestSum = ByteSize.FromMiB(2561) }));
        Assert.Single(LenderMisses("no-net", SoundLoan with { StartSize = ByteSize.FromMiB(1279) }));
        Assert.Single(LenderMisses("deflate-on-oom", SoundLoan with { StartSize = LenderPair.FairShare }));
    }

    [Fact]
    public void FindLastMove_OfASizeThatCameToRest_IsItsFirstReadingThere() =>
        Assert.Equal(2.1, Log((0, 400), (1, 350), (2, 300), (3, 300)).FindLastMove().TotalSeconds, precision: 3);

    private static IEnumerable<string> LenderMisses(string setUp, LenderResult result) =>
        LenderTable.FindMisses(LenderSetUp.All.Single(one => one.Name == setUp), result);

    private static double LargestSum(params SizeLog[] logs) => SizeLog.Sums(logs).Max(sample => sample.Sum.MiB);

    private static SizeLog Log(params (double Second, int MiB)[] readings)
    {
        var log = new SizeLog();
        foreach (var (second, mib) in readings)
        {
            log.Add(new(TimeSpan.FromSeconds(second), TimeSpan.FromSeconds(second + 0.1), ByteSize.FromMiB(mib)));
        }

        return log;
    }
}
