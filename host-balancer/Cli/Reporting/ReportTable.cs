using Balancer.Host.Cli.Client;
using Balancer.V1;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Reporting;

/// <summary>A table of the report for people, the same in a terminal and on a page.</summary>
/// <param name="WordColumns">How many of its first columns hold words. The others hold figures.</param>
internal sealed record ReportTable(string Title, int WordColumns, string[] Headings, List<string[]> Rows)
{
    public const string Legend =
        "* Predicted from the VM's curve; the rest is measured. Lost is the stall beyond that predicted at the fair "
        + "share. Sizes are means.";

    private const string NotKnown = "not known";

    public static string Heading(GetReportResponse report) =>
        $"From {Moments.Show(report.Since)} to {Moments.Show(report.Until)}, "
        + $"of which {Moments.Length(report.RecordedSeconds)} is recorded.";

    /// <summary>Those that have any rows.</summary>
    public static IEnumerable<ReportTable> AllOf(GetReportResponse report) =>
        new[] { Vms(report), Groups(report), Sizes(report), Lending(report) }.Where(table => table.Rows.Count > 0);

    private static ReportTable Vms(GetReportResponse report)
    {
        var times = TimeColumns(report);
        return new(
            "Time gained and lost",
            1,
            ["VM", "Full size", "Had", "Fair share", "Shortages", .. times.Select(column => column.Heading)],
            [
                .. report.Vms.Select(string[] (vm) =>
                [
                    vm.Name, Size(vm.FullBytes), Size(vm.SizeBytes), Size(vm.FairShareBytes), $"{vm.Shortages}",
                    .. times.Select(column => column.Read(vm.Time)),
                ]),
            ]);
    }

    private static ReportTable Groups(GetReportResponse report)
    {
        var times = TimeColumns(report);
        return new(
            "Groups",
            1,
            ["Group", "VMs", "Had", "Fair share", .. times.Select(column => column.Heading)],
            [
                .. report.Groups.Select(string[] (group) =>
                [
                    group.Name, $"{group.Vms}", Size(group.SizeBytes), Size(group.FairShareBytes),
                    .. times.Select(column => column.Read(group.Time)),
                ]),
            ]);
    }

    private static ReportTable Sizes(GetReportResponse report) => new(
        "Too small or too large",
        2,
        ["VM", "It is", "Full size", "Need*", "Peak*", "Advised*"],
        [
            .. report.Vms.Where(vm => vm.Sizing is "too-small" or "too-large").Select(string[] (vm) =>
            [
                vm.Name, vm.Sizing.Replace('-', ' '), Size(vm.FullBytes), Size(vm.NeedBytes), Size(vm.PeakNeedBytes),
                Size(vm.AdvisedBytes),
            ]),
        ]);

    private static ReportTable Lending(GetReportResponse report) => new(
        "What keeps VMs from lending",
        2,
        ["VM", "Why", "Idle"],
        [
            .. report.Vms.Where(vm => vm.LendingLimit.Length > 0)
                .Select(string[] (vm) => [vm.Name, vm.LendingLimit, Size(vm.WithheldBytes > 0, vm.WithheldBytes)]),
        ]);

    private static List<(string Heading, Func<TimeAccount, string> Read)> TimeColumns(GetReportResponse report)
    {
        List<(string, Func<TimeAccount, string>)> columns =
            [("Stalled", time => Time(time.HasStalledSeconds, time.StalledSeconds))];
        if (report.ObservingSeconds < report.RecordedSeconds)
        {
            columns.Add(("Lost", time => Time(time.HasLostSeconds, time.LostSeconds)));
            columns.Add(("Gained*", time => Time(time.HasGainedSeconds, time.GainedSeconds)));
        }

        if (report.ObservingSeconds > 0)
        {
            columns.Add(("In the trial", time => Time(time.HasTrialStalledSeconds, time.TrialStalledSeconds)));
            columns.Add(("If balanced*", time => Time(time.HasTrialBalancedSeconds, time.TrialBalancedSeconds)));
        }

        return columns;
    }

    private static string Time(bool isKnown, double seconds) => isKnown ? Moments.Length(seconds) : NotKnown;
}
