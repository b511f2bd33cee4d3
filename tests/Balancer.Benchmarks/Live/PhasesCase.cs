using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Live;

/// <summary>A uniform load in phases of one length. Each report is held against the true set of its moment.</summary>
/// <param name="MostTimeOn">The target for the share of time in which tracking is on.</param>
internal sealed record PhasesCase(string Name, GuestSpec Spec, string Load, Phase[] Phases, double MostTimeOn)
    : PacedCase(Name, Spec, Load, Phases)
{
    private const double MostError = 0.03;

    public override IEnumerable<string> FindShortfalls(LiveResult result)
    {
        if (result.TimeOn > MostTimeOn)
        {
            yield return $"tracks for more than {MostTimeOn:0%} of the time";
        }

        if (result.Error > MostError)
        {
            yield return $"has a mean error above {MostError:0%}";
        }
    }

    protected override LiveResult Judge(List<Moment> reports)
    {
        var truths = Array.ConvertAll(
            Phases, phase => TrueWorkingSet.Of(new Pattern(PatternKind.Uniform), ByteSize.FromMiB(phase.SetMiB)).MiB);
        var measured = reports.FindAll(one => one.WorkingSetMiB is not null);
        var error = measured.Sum(one => one.Lasted * Math.Abs((one.WorkingSetMiB!.Value / TruthAt(one)) - 1));
        return new(truths[^1], measured[^1].WorkingSetMiB!.Value, error / measured.Sum(one => one.Lasted), reports);

        double TruthAt(Moment one) =>
            truths[Math.Min((int)((one.Seconds + (one.Lasted / 2)) / Phases[0].Seconds), truths.Length - 1)];
    }
}
