using Balancer.Core.Sizes;
using Balancer.Planning.Plans.Optimising;
using CsCheck;

namespace Balancer.Planning.Tests;

public class OptimiserTests
{
    private const double Rounding = 1e-9;

    /// <summary>Cubed gains make most steps nearly flat and a few of them cliffs.</summary>
    private static readonly Gen<Option[]> Menus = Gen.Select(Gen.Int[1, 30], Gen.Int[1, 100]).Array[0, 5]
        .Select(steps => Accumulate(steps.Select(step => (step.Item1, Math.Pow(step.Item2 / 100.0, 3)))));

    private static readonly Gen<(Option[][] Menus, int Budget)> SmallHosts =
        Gen.Select(Menus.Array[1, 5], Gen.Int[0, 250]);

    [Fact]
    public void Optimiser_WithCostsOnTheGrid_MatchesBruteForce() => Seeded.Check(SmallHosts, 500, host =>
    {
        var choices = Optimiser.Choose(host.Menus, new ByteSize(host.Budget));

        AssertFeasible(host.Menus, choices, host.Budget);
        Assert.Equal(BruteForce(host.Menus, host.Budget), choices.Sum(option => option.Value), Rounding);
    });

    [Fact]
    public void Grid_WithCoarseCells_LosesAtMostACellForEachVm() => Seeded.Check(SmallHosts, 500, host =>
    {
        const int Cells = 32;
        var choices = GridSearch.Choose(host.Menus, new ByteSize(host.Budget), Cells);

        AssertFeasible(host.Menus, choices, host.Budget);
        var lost = (host.Menus.Length + 1) * ((host.Budget / Cells) + 1);
        var least = BruteForce(host.Menus, Math.Max(0, host.Budget - lost));
        Assert.True(choices.Sum(option => option.Value) >= least - Rounding);
    });

    [Fact]
    public void Hull_AgainstBruteForce_BoundsItAndMissesByLessThanOneVm() => Seeded.Check(SmallHosts, 500, host =>
    {
        var (choices, bound) = HullSearch.Choose(host.Menus, new ByteSize(host.Budget));

        AssertFeasible(host.Menus, choices, host.Budget);
        Assert.True(BruteForce(host.Menus, host.Budget) <= bound + Rounding);
        Assert.True(bound - choices.Sum(option => option.Value) <= host.Menus.Max(menu => menu[^1].Value) + Rounding);
    });

    [Fact]
    public void Hull_ForAThousandVms_IsWithinOnePercentOfItsBound() => Seeded.Check(Menus.Array[1000], 10, menus =>
    {
        const int Budget = 10_000;
        var (choices, bound) = HullSearch.Choose(menus, new ByteSize(Budget));

        AssertFeasible(menus, choices, Budget);
        Assert.InRange(choices.Sum(option => option.Value), 0.99 * bound, bound + Rounding);
    });

    [Fact]
    public void Optimiser_BeforeACliff_CrossesItWhereAGreedyStepWouldNot()
    {
        Option[][] menus = [Accumulate([(9, 0.01), (1, 3)]), Accumulate([(5, 0.5), (5, 0.4)])];

        Assert.Equal([menus[0][2], menus[1][0]], Optimiser.Choose(menus, new ByteSize(10)));
    }

    private static Option[] Accumulate(IEnumerable<(int Cost, double Gain)> steps)
    {
        List<Option> menu = [default];
        foreach (var (cost, gain) in steps)
        {
            menu.Add(new Option(menu[^1].Cost + new ByteSize(cost), menu[^1].Value + gain));
        }

        return [.. menu];
    }

    private static double BruteForce(Option[][] menus, long budget) => menus is [var first, .. var rest]
        ? first.Where(option => option.Cost.Bytes <= budget)
            .Max(option => option.Value + BruteForce(rest, budget - option.Cost.Bytes))
        : 0;

    private static void AssertFeasible(Option[][] menus, Option[] choices, long budget)
    {
        Assert.All(menus.Zip(choices), pair => Assert.Contains(pair.Second, pair.First));
        Assert.InRange(choices.Sum(option => option.Cost.Bytes), 0, budget);
    }
}
