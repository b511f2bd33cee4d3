using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans.Optimising;

/// <summary>Dynamic programming: exact for curves of any shape, with each cost rounded up to whole cells.</summary>
internal static class GridSearch
{
    public static Option[] Choose(IReadOnlyList<Option[]> menus, ByteSize budget, int mostCells)
    {
        var cell = Math.Max(1, DivideRoundingUp(budget.Bytes, mostCells));
        var cells = (int)(budget.Bytes / cell);

        // best[c] is the most that the menus so far can yield from c cells, and picks[m][c] is menu m's part in it.
        var best = new double[cells + 1];
        var picks = new byte[]?[menus.Count];
        for (var index = 0; index < menus.Count; index++)
        {
            picks[index] = menus[index].Length > 1 ? AddMenu(best, menus[index], cell) : null;
        }

        var choices = new Option[menus.Count];
        for (var index = menus.Count - 1; index >= 0; index--)
        {
            choices[index] = menus[index][picks[index]?[cells] ?? 0];
            cells -= (int)DivideRoundingUp(choices[index].Cost.Bytes, cell);
        }

        return choices;
    }

    private static byte[] AddMenu(double[] best, Option[] menu, long cell)
    {
        var costs = Array.ConvertAll(menu, option => DivideRoundingUp(option.Cost.Bytes, cell));
        var picks = new byte[best.Length];

        // Downwards, so that the smaller budgets that each entry reads do not include this menu yet.
        for (var cells = best.Length - 1; cells >= 0; cells--)
        {
            var most = best[cells] + menu[0].Value;
            for (var option = 1; option < menu.Length && costs[option] <= cells; option++)
            {
                var value = best[cells - costs[option]] + menu[option].Value;
                if (value > most)
                {
                    most = value;
                    picks[cells] = checked((byte)option);
                }
            }

            best[cells] = most;
        }

        return picks;
    }

    private static long DivideRoundingUp(long dividend, long divisor) => (dividend + divisor - 1) / divisor;
}
