using System.CommandLine;
using Balancer.Host.Api.Replies;
using Balancer.Host.Cli.Client;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Reporting;

internal static class ReportCommand
{
    private const uint ChartSteps = 200;

    private enum Format
    {
        Text,
        Json,
        Csv,
        Html,
    }

    public static Command Create()
    {
        var since = Moments.Option("--since", "From when; by default 7d.");
        var until = Moments.Option("--until", "Up to when; by default now.");
        var format = new Option<Format>("--format")
        {
            Description = "csv has a row for each VM. html is one page with charts, which needs no other file.",
            HelpName = "text|json|csv|html",
        };
        var command = new Command("report", "Say what balancing saved and cost, or in a trial would have.")
        {
            since, until, format,
        };
        return command.Talking(async talk =>
        {
            var chosen = talk.Parsed.GetValue(format);
            if (talk.WantsJson && chosen is Format.Csv or Format.Html)
            {
                throw new CommandException("Give --json or --format, not both.", ExitCode.BadUsage);
            }

            var request = new GetReportRequest
            {
                Since = talk.Parsed.GetValue(since),
                Until = talk.Parsed.GetValue(until),
                MaxSteps = chosen == Format.Html ? ChartSteps : 0,
            };
            var report = await talk.Client.GetReportAsync(request, talk.Unary);
            if (chosen == Format.Text)
            {
                talk.Print(report, Show);
                return ExitCode.Done;
            }

            talk.Output.Write(chosen switch
            {
                Format.Csv => ReportCsv.Of(report),
                Format.Html => ReportPage.Of(report),
                _ => ReplyJson.Indented(report) + Environment.NewLine,
            });
            return ExitCode.Done;
        });
    }

    private static void Show(IAnsiConsole console, GetReportResponse report)
    {
        console.Line(ReportTable.Heading(report));
        foreach (var sentence in report.Verdict)
        {
            console.Line(sentence);
        }

        foreach (var table in ReportTable.AllOf(report))
        {
            var grid = NewTable(table.Headings[..table.WordColumns], table.Headings[table.WordColumns..]);
            table.Rows.ForEach(row => grid.AddTexts(row));
            console.WriteLine();
            console.Line(table.Title, new Style(decoration: Decoration.Bold));
            console.Write(grid);
        }

        if (report.Vms.Count > 0)
        {
            console.WriteLine();
            console.Line(ReportTable.Legend);
        }
    }
}
