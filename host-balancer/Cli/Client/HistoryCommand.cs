using System.CommandLine;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class HistoryCommand
{
    private const uint Latest = 20;
    private const uint OfAPeriod = 1000;

    public static Command Create()
    {
        var vm = Operands.Vm(isOptional: true);
        var (since, until) = (Moments.Option("--since", "From when."), Moments.Option("--until", "Up to when."));
        var limit = new Option<uint?>("--limit")
        {
            Description = $"How many of each kind to show, up to 1,000. By default {Latest}, or with --since 1,000.",
            HelpName = "N",
        };
        var page = new Option<string>("--page") { Description = "Go on from an earlier page.", HelpName = "TOKEN" };

        return new Command("history", "List shortages, moves and OOM kills.") { vm, since, until, limit, page }.Calling(
            (client, parsed, options) => client.ListDecisionsAsync(
                new ListDecisionsRequest
                {
                    Vm = parsed.GetValue(vm) ?? "",
                    Since = parsed.GetValue(since),
                    Until = parsed.GetValue(until),
                    PageSize = parsed.GetValue(limit) ?? (parsed.GetValue(since) is null ? Latest : OfAPeriod),
                    PageToken = parsed.GetValue(page) ?? "",
                },
                options),
            Show);
    }

    /// <summary>How long, how bad and why.</summary>
    public static string Describe(Shortage shortage)
    {
        var length = shortage.EndTime is { } end
            ? $"Short for {Moments.Length((end - shortage.StartTime).ToTimeSpan().TotalSeconds)}"
            : "Still short";
        var basis = shortage.Measured ? "" : ", by estimate";
        return $"{length}: it stalled up to {shortage.WorstStall:0%} of the time and lost "
            + $"{Moments.Length(shortage.StalledSeconds)}{basis}. {shortage.Reason}";
    }

    public static void Show(IAnsiConsole console, IList<Shortage> shortages, IList<Decision> decisions)
    {
        var table = new Grid().AddColumn(new GridColumn { NoWrap = true }).AddColumns(2);
        foreach (var shortage in shortages)
        {
            var start = Moments.Show(shortage.StartTime);
            table.AddRow(Cell(start), Cell(shortage.Vm), Cell(Describe(shortage), Attention));
        }

        if (shortages.Count > 0 && decisions.Count > 0)
        {
            table.AddEmptyRow();
        }

        foreach (var decision in decisions)
        {
            var style = decision.Event ? Attention : Style.Plain;
            table.AddRow(Cell(Moments.Show(decision.Time)), Cell(decision.Vm), Cell(decision.Reason, style));
        }

        console.Write(table);
    }

    private static void Show(IAnsiConsole console, ListDecisionsResponse reply)
    {
        if (reply is { Decisions.Count: 0, Shortages.Count: 0 })
        {
            console.Line("There are no such decisions, and no shortages.");
            return;
        }

        Show(console, reply.Shortages, reply.Decisions);
        if (reply.MoreShortages)
        {
            console.Line($"Older shortages follow with --until '{Moments.Show(reply.Shortages[^1].StartTime)}'.");
        }

        if (reply.NextPageToken.Length > 0)
        {
            console.Line($"Older ones follow with --page {reply.NextPageToken}.");
        }
    }
}
