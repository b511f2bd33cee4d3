using Balancer.Core.Sizes;
using Balancer.Planning.Plans.Optimising;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// Works out each phase's best split from the loads themselves: the highest score, once settled, at which no guest
/// loses more than the allowed slowdown against its fair share.
/// </summary>
internal sealed class Clairvoyant
{
    private const int Steps = 96;

    /// <summary>
    /// A real guest's knee lies within about this share of its memory from the model's, so a size is judged both as
    /// it is and as if it were that much smaller.
    /// </summary>
    private const double Doubt = 0.03;

    private readonly Scenario _scenario;
    private readonly ByteSize[] _fairShares;
    private readonly Dictionary<(int Vm, ByteSize Set, int Rate), Choices> _choices = [];

    private Clairvoyant(Scenario scenario) => (_scenario, _fairShares) = (scenario, scenario.FairShares);

    /// <param name="scenario">An unrolled one.</param>
    /// <returns>The sizes for each second.</returns>
    public static List<ByteSize[]> Plan(Scenario scenario)
    {
        var planner = new Clairvoyant(scenario);
        var phases = scenario.Vms.Select(vm => vm.Load.BySecond()).ToList();
        var splits = new List<ByteSize[]>();
        var split = planner._fairShares;
        for (var second = 0; second < scenario.Seconds; second++)
        {
            if (second == 0 || phases.Exists(vm => vm[second] != vm[second - 1]))
            {
                split = planner.BestSplit([.. phases.Select((vm, index) => planner.For(index, vm[second]))], split);
            }

            splits.Add(split);
        }

        return splits;
    }

    private ByteSize[] BestSplit(Choices[] choices, ByteSize[] before)
    {
        var budget = _scenario.Pool.Beyond(choices.Total(vm => vm.Least));
        var chosen = Optimiser.Choose([.. choices.Select(vm => vm.Options)], budget);
        ByteSize[] sizes = [.. choices.Zip(chosen, (vm, option) => vm.Least + option.Cost)];

        // What buys no speed goes first where it saves misses, then stays where it is, since moving it has a cost.
        RaiseTowards(sizes, [.. choices.Select(vm => vm.Ample)]);
        RaiseTowards(sizes, before);
        RaiseTowards(sizes, [.. _scenario.Limits.Select(vm => vm.Max)]);
        return sizes;
    }

    private void RaiseTowards(ByteSize[] sizes, ByteSize[] levels)
    {
        var left = _scenario.Pool.Beyond(sizes.Total(size => size));
        var wanted = levels.Zip(sizes, (level, size) => level.Beyond(size)).Total(gap => gap);
        for (var vm = 0; vm < sizes.Length; vm++)
        {
            sizes[vm] += levels[vm].Beyond(sizes[vm]) * (wanted > left ? left / wanted : 1);
        }
    }

    private Choices For(int vm, LoadPhase phase)
    {
        var key = (vm, phase.Set, phase.Rate);
        if (!_choices.TryGetValue(key, out var choices))
        {
            choices = _choices[key] = ChoicesOf(_scenario.Vms[vm], phase, _fairShares[vm]);
        }

        return choices;
    }

    private Choices ChoicesOf(ScenarioVm vm, LoadPhase phase, ByteSize fairShare)
    {
        var speeds = new SettledSpeed(vm, phase);
        var (limits, doubt) = (vm.Limits, vm.Memory * Doubt);
        var sizes = Enumerable.Range(0, Steps + 1)
            .Select(step => limits.Min + ((limits.Max - limits.Min) * ((double)step / Steps)))
            .Append(fairShare)
            .Order()
            .ToList();
        var leastSpeed = speeds.At(fairShare) * (1 - (_scenario.MaxSlowdown ?? 1));
        var least = sizes.First(size => speeds.At(size) >= leastSpeed);

        List<Option> options = [default];
        foreach (var size in sizes.Where(size => size > least))
        {
            var option = new Option(size - least, ValueAt(size) - ValueAt(least));
            if (option.Value > options[^1].Value)
            {
                options.Add(option);
            }
        }

        return new Choices(least, [.. options], (speeds.Knee + doubt + doubt).AtMost(limits.Max));

        double ValueAt(ByteSize size) => limits.Shares * Math.Log(speeds.At(size) * speeds.At(size - doubt));
    }

    /// <param name="Options">What more than the least would bring.</param>
    /// <param name="Ample">A size at which it surely has no miss that memory can cure.</param>
    private sealed record Choices(ByteSize Least, Option[] Options, ByteSize Ample);
}
