using Balancer.Core.Sizes;

namespace Balancer.Planning.Plans.Optimising;

/// <summary>
/// Climbs the menus' concave hulls, steepest edge first. An edge spans a whole cliff, so cliffs are crossed. The
/// result falls short of the optimum by less than one edge of one VM.
/// </summary>
internal static class HullSearch
{
    /// <returns>The choices, and a total value that no choices within the budget can exceed.</returns>
    public static (Option[] Choices, double Bound) Choose(IReadOnlyList<Option[]> menus, ByteSize budget)
    {
        var hulls = menus.Select(Hull).ToArray();
        var reached = new int[menus.Count];
        var edges = new PriorityQueue<int, double>(menus.Count);
        for (var vm = 0; vm < menus.Count; vm++)
        {
            OfferNextEdge(vm);
        }

        var total = menus.Sum(menu => menu[0].Value);
        double? bound = null;
        while (edges.TryDequeue(out var vm, out _))
        {
            var (from, to) = (hulls[vm][reached[vm]], hulls[vm][reached[vm] + 1]);
            if (to.Cost - from.Cost > budget)
            {
                // Nothing can beat spending the rest at the steepest slope that is left.
                bound ??= total + (Slope(from, to) * budget.Bytes);
                continue;
            }

            budget -= to.Cost - from.Cost;
            total += to.Value - from.Value;
            reached[vm]++;
            OfferNextEdge(vm);
        }

        Option[] choices = [.. hulls.Select((hull, vm) => hull[reached[vm]])];
        SpendRest(menus, choices, budget);
        return (choices, bound ?? total);

        void OfferNextEdge(int vm)
        {
            if (reached[vm] + 1 < hulls[vm].Length)
            {
                edges.Enqueue(vm, -Slope(hulls[vm][reached[vm]], hulls[vm][reached[vm] + 1]));
            }
        }
    }

    private static Option[] Hull(Option[] menu)
    {
        Span<Option> hull = stackalloc Option[menu.Length];
        var count = 0;
        foreach (var option in menu)
        {
            while (count >= 2 && Slope(hull[count - 2], hull[count - 1]) <= Slope(hull[count - 1], option))
            {
                count--;
            }

            hull[count++] = option;
        }

        return hull[..count].ToArray();
    }

    /// <summary>What is too little for any whole edge may still buy an option that lies under one.</summary>
    private static void SpendRest(IReadOnlyList<Option[]> menus, Option[] choices, ByteSize rest)
    {
        for (var vm = 0; vm < menus.Count; vm++)
        {
            var affordable = choices[vm].Cost + rest;
            foreach (var option in menus[vm])
            {
                choices[vm] = option.Cost <= affordable ? option : choices[vm];
            }

            rest = affordable - choices[vm].Cost;
        }
    }

    private static double Slope(Option from, Option to) => (to.Value - from.Value) / (to.Cost - from.Cost).Bytes;
}
