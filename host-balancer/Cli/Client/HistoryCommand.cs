using System.CommandLine;
using Balancer.V1;
using Spectre.Console;

namespace Balancer.Host.Cli.Client;

internal static class HistoryCommand
{
    public static Command Create()
    {
        var vm = Operands.Vm(isOptional: true);
        var limit = new Option<uint>("--limit")
        {
            Description = "How many to show, up to 1,000.",
            HelpName = "N",
            DefaultValueFactory = _ => 20,
        };
        var page = new Option<string>("--page") { Description = "Go on from an earlier page.", HelpName = "TOKEN" };
        return new Command("history", "List the latest moves and OOM kills.") { vm, limit, page }.Calling(
            (client, parsed, options) => client.ListDecisionsAsync(
                new ListDecisionsRequest
                {
                    Vm = parsed.GetValue(vm) ?? "",
                    PageSize = parsed.GetValue(limit),
                    PageToken = parsed.GetValue(page) ?? "",
                },
                options),
            Show);
    }

    private static void Show(IAnsiConsole console, ListDecisionsResponse reply)
    {
        if (reply.Decisions.Count == 0)
        {
            console.Line("There are no such decisions.");
            return;
        }

        var table = new Grid().AddColumn(new GridColumn { NoWrap = true }).AddColumns(2);
        foreach (var decision in reply.Decisions)
        {
            table.AddRow(
                Screen.Cell($"{decision.Time.ToDateTime().ToLocalTime():MM-dd HH:mm:ss}"),
                Screen.Cell(decision.Vm),
                Screen.Cell(decision.Reason, decision.Event ? Screen.Attention : Style.Plain));
        }

        console.Write(table);
        if (reply.NextPageToken.Length > 0)
        {
            console.Line($"Older ones follow with --page {reply.NextPageToken}.");
        }
    }
}
