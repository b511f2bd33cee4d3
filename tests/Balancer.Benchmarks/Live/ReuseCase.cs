using Balancer.Lab.Guests;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Live;

/// <summary>A loop that comes round three times. The last report is held against its set.</summary>
internal sealed record ReuseCase(string Name, GuestSpec Spec, string Load, Phase[] Phases)
    : PacedCase(Name, Spec, $"{Load} --pattern loop", Phases)
{
    public const double WorstError = 0.1;

    public override IEnumerable<string> FindShortfalls(LiveResult result)
    {
        if (!(Math.Abs(result.Error!.Value) <= WorstError && result.Confidence >= Moment.Confident))
        {
            yield return $"is not within {WorstError:0%} and confident after three rounds";
        }

        if (result.TooSmallSeconds > 0)
        {
            yield return "was reported too small with confidence";
        }
    }

    protected override LiveResult Judge(List<Moment> reports)
    {
        var (truth, measured) = (Phases[0].SetMiB, reports[^1].WorkingSetMiB ?? 0);
        return new LiveResult(truth, measured, (measured / truth) - 1, reports)
        {
            TooSmallSeconds = reports
                .Where(one => one.Confidence >= Moment.Confident && one.WorkingSetMiB < truth * (1 - WorstError))
                .Sum(one => one.Lasted),
        };
    }
}
