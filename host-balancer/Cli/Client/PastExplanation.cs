using Balancer.UserText;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

/// <summary><c>vmbal explain --at</c>: one VM at a moment of the record.</summary>
internal static class PastExplanation
{
    /// <summary>People remember a time to the minute, so this much on either side is shown too.</summary>
    private static readonly Duration Around = TimeSpan.FromMinutes(1).ToDuration();

    public static async Task<int> RunAsync(Conversation talk, string vm, Timestamp time)
    {
        var request = new ReadRecordRequest { Vm = vm, Since = time - Around, Until = time + Around };
        var past = await talk.Client.ReadRecordAsync(request, talk.Unary);
        if (past.Steps.Count == 0)
        {
            throw new CommandException(
                $"Nothing is recorded of {vm} at {Moments.Show(time)}: it or the service did not run, "
                + "or that is over 90 days ago.");
        }

        talk.Print(past, (console, _) => Show(console, past, time));
        return ExitCode.Done;
    }

    private static void Show(IAnsiConsole console, ReadRecordResponse past, Timestamp time)
    {
        var then = past.Steps.LastOrDefault(step => step.Time <= time) ?? past.Steps[0];
        var isCovered = then.Time <= time && time < then.Time + then.Length;
        console.Line(
            $"{past.Vm} was {then.State} at {Moments.Show(isCovered ? time : then.Time)}, "
            + $"with {Size(then.SizeBytes)} of its {Size(then.FullBytes)}.");
        console.WriteLine();
        if (past.Shortages.Count + past.Decisions.Count > 0)
        {
            HistoryCommand.Show(console, past.Shortages, past.Decisions);
            console.WriteLine();
        }

        var table = NewTable(["From", "State"], ["Size", "Fair share", "Need", "Stall", "Worst"]);
        foreach (var step in past.Steps)
        {
            table.AddTexts(
                Moments.Show(step.Time),
                step.State,
                Size(step.SizeBytes),
                Size(step.FairShareBytes),
                Size(step.HasNeedBytes, step.NeedBytes),
                step.HasStallShare ? $"{step.StallShare:0%}" : Unknown,
                step.HasWorstStall ? $"{step.WorstStall:0%}" : Unknown);
        }

        console.Write(table);
    }
}
