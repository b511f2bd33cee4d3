using System.Globalization;
using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;

namespace Balancer.Benchmarks.Lulls;

/// <summary>One case under one policy.</summary>
internal sealed record LullRun(LullCase Case, RunResult Result)
{
    private int FirstSpell => Case.UnscoredSpells(Result.Policy);

    /// <summary>Work for each second of work.</summary>
    public double PausingRate =>
        Result.Done[LullCase.Pausing].Index().Skip(FirstSpell * Case.CycleSeconds)
            .Where(second => second.Index % Case.CycleSeconds < Case.Work.Seconds)
            .Average(second => second.Item);

    public double GreedyRate => LastCycles(Result.Done[LullCase.Greedy]).Average();

    /// <summary>The worst of the scored spells. Null if the load does not tell.</summary>
    public double? SlowestPercentMilliseconds => Result.Afterwards[0].Split('\n', StringSplitOptions.RemoveEmptyEntries)
        .Skip(FirstSpell)
        .Max(line => double.Parse(line, CultureInfo.InvariantCulture) / 1000 as double?);

    /// <summary>The share of the time in which at least half of its set's memory was lent.</summary>
    public double TimeLent => LastCycles(Result.SizesMiB[LullCase.Pausing])
        .Average(size => size < Case.Need.MiB - (Case.Work.SetMiB / 2.0) ? 1 : 0);

    /// <summary>The seconds from the end of its first spell until it was first as small as that.</summary>
    public int? SecondsToReach(ByteSize size) => Result.SizesMiB[LullCase.Pausing].Skip(Case.Work.Seconds).Index()
        .Where(second => second.Item <= size.MiB)
        .Min(second => (int?)second.Index + 1);

    /// <summary>Whole cycles that end with the run, each with a scored spell.</summary>
    private IEnumerable<T> LastCycles<T>(T[] seconds) =>
        seconds.Skip(FirstSpell > 0 ? ((FirstSpell - 1) * Case.CycleSeconds) + Case.Work.Seconds : 0);
}
