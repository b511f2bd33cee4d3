using Balancer.Core.Sizes;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Guest.Tests;

public sealed class PatternTests
{
    private const int Pages = 3000;
    private const int References = 400_000;

    [Theory]
    [InlineData("Uniform", 0.2, 0.9)]
    [InlineData("Zipf", 0.2, 0.9)]
    [InlineData("HotCold", 0.2, 0.9)]
    [InlineData("HotCold", 0.3, 0.98)]
    [InlineData("Loop", 0.2, 0.9)]
    public void TrueWorkingSet_AgainstAnLruFedByTheLoad_IsWhereMissesFallBelowOnePercent(
        string kind, double hotSize, double hotShare)
    {
        var pattern = new Pattern(Enum.Parse<PatternKind>(kind), hotSize, hotShare);

        var pages = TrueWorkingSet.Of(pattern, ByteSize.FromPages(Pages)).Pages;

        Assert.True(MissRatio(pattern, capacity: pages * 0.98) > TrueWorkingSet.TolerableMissRatio);
        Assert.True(MissRatio(pattern, capacity: pages * 1.02) < TrueWorkingSet.TolerableMissRatio);
    }

    [Fact]
    public void UnitPicker_HotAndCold_ReachesEveryPageAndScattersTheHotOnes()
    {
        var picker = new UnitPicker(new Pattern(PatternKind.HotCold, HotSize: 0.2, HotShare: 0.8), Pages, seed: 1);

        var counts = Enumerable.Range(0, References).CountBy(_ => (int)picker.Next()).ToList();

        Assert.Equal(Enumerable.Range(0, Pages), counts.Select(page => page.Key).Order());
        var hot = counts.OrderByDescending(page => page.Value).Take(Pages / 5).ToList();
        Assert.InRange(hot.Count(page => page.Key < Pages / 2), hot.Count * 0.4, hot.Count * 0.6);
    }

    [Theory]
    [InlineData("60:300:50000", true)]
    [InlineData("60:300:max", true)]
    [InlineData("60:300:0", true)]
    [InlineData("60:300", false)]
    [InlineData("0:300:1", false)]
    [InlineData("60:0:1", false)]
    [InlineData("60:300:-1", false)]
    [InlineData("60:300:fast", false)]
    public void Phase_Parse_RoundTripsOrRefuses(string text, bool valid) =>
        Assert.Equal(valid ? text : null, Phase.Parse(text)?.ToString());

    /// <summary>Misses per reference of an LRU memory, after as many references again to warm it.</summary>
    private static double MissRatio(Pattern pattern, double capacity)
    {
        var picker = new UnitPicker(pattern, Pages, seed: 1);
        var nodes = Enumerable.Range(0, Pages).Select(page => new LinkedListNode<int>(page)).ToArray();
        var memory = new LinkedList<int>();
        var misses = 0;
        for (var reference = -References; reference < References; reference++)
        {
            var node = nodes[picker.Next()];
            misses += node.List is null && reference >= 0 ? 1 : 0;
            node.List?.Remove(node);
            memory.AddFirst(node);
            if (memory.Count > capacity)
            {
                memory.RemoveLast();
            }
        }

        return (double)misses / References;
    }
}
