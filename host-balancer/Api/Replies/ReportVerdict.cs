using Balancer.Core.Sizes;
using Balancer.V1;

namespace Balancer.Host.Api.Replies;

/// <summary>Says what a report comes to.</summary>
internal static class ReportVerdict
{
    private const int MostNamed = 5;

    public static IEnumerable<string> On(GetReportResponse report)
    {
        if (report.Vms.Count == 0)
        {
            yield return "No VM was recorded in this period.";
            yield break;
        }

        yield return $"Measured: VMs of {Size(report.FullBytes)} in all ran in {Size(report.HeldBytes)}, "
            + $"which saved {Size(report.SavedBytes)}. The pool was {Size(report.PoolBytes)}.";

        var time = report.Time;
        if (time.HasStalledSeconds)
        {
            yield return $"Measured: they lost {Time(time.StalledSeconds)} to paging.";
        }

        if (time.HasLostSeconds)
        {
            yield return $"Against their fair shares, lenders lost {Time(time.LostSeconds)} of that. "
                + $"Predicted: borrowers gained {Time(time.GainedSeconds)}.";
        }

        if (report.HasPlannedSavedBytes)
        {
            var paging = time.HasTrialStalledSeconds
                ? $"paging would have cost {Time(time.TrialBalancedSeconds)}, not {Time(time.TrialStalledSeconds)}"
                : "what it would have done to paging is not known";
            yield return $"For {Time(report.ObservingSeconds)} the service only observed. "
                + $"Predicted: balancing would have saved {Size(report.PlannedSavedBytes)}, and {paging}.";
        }

        (string Opening, Func<VmReport, bool> IsMeant)[] lists =
        [
            ("Time lost is not known, for want of an agent", vm => !vm.Time.HasStalledSeconds),
            ("Too small", vm => vm.Sizing == "too-small"),
            ("Too large", vm => vm.Sizing == "too-large"),
        ];
        foreach (var (opening, isMeant) in lists.Where(list => report.Vms.Any(list.IsMeant)))
        {
            yield return $"{opening}: {Some([.. report.Vms.Where(isMeant).Select(vm => vm.Name)])}.";
        }
    }

    /// <summary>The first few names, and how many more there are.</summary>
    public static string Some(IReadOnlyList<string> names, int most = MostNamed) =>
        string.Join(", ", names.Take(most)) + (names.Count > most ? $" and {names.Count - most} more" : "");

    private static ByteSize Size(ulong bytes) => new((long)bytes);

    private static string Time(double seconds) => Quantities.Roughly(TimeSpan.FromSeconds(seconds));
}
