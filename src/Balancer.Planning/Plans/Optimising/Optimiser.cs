using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans.Optimising;

/// <summary>Picks one option from each menu so that the values add up to the most that the budget allows.</summary>
internal static class Optimiser
{
    /// <summary>Beyond this many rivals the grid is slow and coarse, while the hull's gap has become small.</summary>
    private const int MostRivalsOnGrid = 32;

    private const int GridCells = 1024;

    public static Option[] Choose(IReadOnlyList<Option[]> menus, ByteSize budget)
    {
        Option[] best = [.. menus.Select(menu => menu[^1])];
        if (best.Total(option => option.Cost) <= budget)
        {
            return best;
        }

        var rivals = menus.Count(menu => menu.Length > 1);
        return rivals <= MostRivalsOnGrid
            ? GridSearch.Choose(menus, budget, GridCells)
            : HullSearch.Choose(menus, budget).Choices;
    }
}
