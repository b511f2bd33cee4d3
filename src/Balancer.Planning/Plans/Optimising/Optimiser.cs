using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans.Optimising;

/// <summary>Picks one option from each menu so that the values add up to the most that the budget allows.</summary>
internal static class Optimiser
{
    /// <summary>Beyond this many rivals the grid is slow and coarse, while the hull's gap has become small.</summary>
    private const int MostRivalsOnGrid = 32;

    /// <summary>The parts into which the memory at stake is cut. A part is less than any move worth making.</summary>
    private const int GridCells = 1024;

    /// <summary>A hundredth of one VM's speed, which is not worth the grid's time.</summary>
    private const double NegligibleValue = 0.01;

    public static Option[] Choose(IReadOnlyList<Option[]> menus, ByteSize budget)
    {
        Option[] best = [.. menus.Select(menu => menu[^1])];
        if (best.Total(option => option.Cost) <= budget)
        {
            return best;
        }

        var (choices, bound) = HullSearch.Choose(menus, budget);
        var isNearlyBest = bound - choices.Sum(choice => choice.Value) < NegligibleValue;
        return isNearlyBest || menus.Count(menu => menu.Length > 1) > MostRivalsOnGrid
            ? choices
            : GridSearch.Choose(menus, budget, GridCells);
    }
}
