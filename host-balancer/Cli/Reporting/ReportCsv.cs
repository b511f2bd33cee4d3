using Balancer.UserText;
using Balancer.V1;

namespace Balancer.Host.Cli.Reporting;

/// <summary>The report as RFC 4180 text, with a row for each VM. A figure that is not known is left empty.</summary>
internal static class ReportCsv
{
    private static readonly (string Heading, Func<VmReport, object?> Read)[] Columns =
    [
        ("vm", vm => vm.Name),
        ("group", vm => vm.Group),
        ("ran_seconds", vm => vm.RanSeconds),
        ("measured_seconds", vm => vm.MeasuredSeconds),
        ("full_bytes", vm => vm.FullBytes),
        ("size_bytes", vm => vm.SizeBytes),
        ("fair_share_bytes", vm => vm.FairShareBytes),
        ("shortages", vm => vm.Shortages),
        ("stalled_seconds", vm => vm.Time.HasStalledSeconds ? vm.Time.StalledSeconds : null),
        ("lost_seconds", vm => vm.Time.HasLostSeconds ? vm.Time.LostSeconds : null),
        ("predicted_gained_seconds", vm => vm.Time.HasGainedSeconds ? vm.Time.GainedSeconds : null),
        ("trial_stalled_seconds", vm => vm.Time.HasTrialStalledSeconds ? vm.Time.TrialStalledSeconds : null),
        ("predicted_balanced_seconds", vm => vm.Time.HasTrialBalancedSeconds ? vm.Time.TrialBalancedSeconds : null),
        ("predicted_need_bytes", vm => vm.HasNeedBytes ? vm.NeedBytes : null),
        ("predicted_peak_need_bytes", vm => vm.HasPeakNeedBytes ? vm.PeakNeedBytes : null),
        ("sizing", vm => vm.Sizing),
        ("predicted_advised_bytes", vm => vm.HasAdvisedBytes ? vm.AdvisedBytes : null),
        ("withheld_bytes", vm => vm.WithheldBytes),
        ("lending_limit", vm => vm.LendingLimit),
    ];

    public static string Of(GetReportResponse report) => string.Concat(
        report.Vms.Select(vm => Columns.Select(column => Field(column.Read(vm))))
            .Prepend(Columns.Select(column => column.Heading))
            .Select(fields => $"{string.Join(',', fields)}\r\n"));

    private static string Field(object? value)
    {
        if (value is not string { Length: > 0 } text)
        {
            return FormattableString.Invariant($"{value}");
        }

        // A spreadsheet runs what starts like a formula, quoted or not, unless an apostrophe comes first.
        var plain = PlainText.Of(text);
        var guard = plain.TrimStart() is ['=' or '+' or '-' or '@' or '＝' or '＋' or '－' or '＠', ..] ? "'" : "";
        return $"\"{guard}{plain.Replace("\"", "\"\"")}\"";
    }
}
