using System.CommandLine;

namespace Balancer.Benchmarks.Operating;

/// <summary>./dev bench operating: the report and the page against real guests, and a reboot of their host.</summary>
internal sealed class OperatingCommand : Command
{
    public OperatingCommand()
        : base("operating", "The report's time lost and the page, on real guests; a reboot of their host")
    {
        var part = new Argument<string?>("PART") { Arity = ArgumentArity.ZeroOrOne };
        var quick = new Option<bool>("--quick") { Description = "Shorter shortages" };
        Add(part.AcceptOnlyFromAmong("report", "reboot"));
        Add(quick);
        SetAction(async (parsed, cancellation) =>
        {
            var (chosen, length) = (parsed.GetValue(part), TimeSpan.FromSeconds(parsed.GetValue(quick) ? 30 : 90));
            var isReportRight = chosen == "reboot" || await ReportTrial.RunAsync(length, cancellation);
            var areAllBack = chosen == "report" || await HostRebootTrial.RunAsync(cancellation);
            return isReportRight && areAllBack ? 0 : 1;
        });
    }
}
