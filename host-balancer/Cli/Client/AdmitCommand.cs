using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class AdmitCommand
{
    private const int MostHours = 24;

    public static Command Create()
    {
        var size = Operands.Size("The new VM's size. Without one, all that can be freed.", isOptional: true);
        var slowdown = Operands.Option<double?>(
            "--max-slowdown", "PERCENT", "What any VM may lose; by default the pool's.",
            text => Operands.Slowdown(text));
        var since = Moments.Option("--since", "From when to replay the record; by default 7d.");
        var now = new Option<bool>("--now") { Description = "Answer for this moment alone, which takes no time." };
        var command = new Command("admit", "Ask whether a new VM fits, now and for good, and who would pay.")
        {
            size, slowdown, since, now,
        };
        return command.Talking(async talk =>
        {
            var request = new AdmitRequest { SizeBytes = talk.Parsed.GetValue(size) };
            Api.Replies.Fields.IfKnown(talk.Parsed.GetValue(slowdown), share => request.MaxSlowdown = share);
            var past = talk.Parsed.GetValue(now) ? null : new AdmitPast { Since = talk.Parsed.GetValue(since) };
            return past is null && talk.Parsed.GetValue(since) is not null
                ? throw new CommandException("Give either --now or --since.", ExitCode.BadUsage)
                : await AskAsync(talk, request, past);
        });
    }

    public static void Show(IAnsiConsole console, AdmitResponse reply)
    {
        console.Line($"{(reply.Fits ? "Yes" : "No")}. {reply.Reason}");
        console.Line(
            $"Free now: {Size(reply.FreeBytes)}. Within the slowdown: {Size(reply.FreeableBytes)}. "
            + $"Down to the floors: {Size(reply.MostBytes)}.");
        if (reply.Payers.Count == 0)
        {
            return;
        }

        if (reply.Wait?.ToTimeSpan() is { } wait && wait > TimeSpan.Zero)
        {
            var basis = reply.WaitIsMeasured ? "" : ", at an assumed speed for balloons that have never been shrunk";
            var time = wait < TimeSpan.FromSeconds(1) ? "under 1 s" : $"about {Quantities.Roughly(wait)}";
            console.Line($"Freeing it would take {time}{basis}.");
        }

        if (reply.Payers.Where(payer => payer.LeftWithNoNet).Select(payer => payer.Vm).ToList() is [_, ..] exposed)
        {
            console.Line(
                $"Left with no net, so that a sudden allocation could kill a process: {string.Join(", ", exposed)}.",
                Attention);
        }

        var table = NewTable(["VM"], ["Gives", "Keeps", "Slowdown", "At worst"]);
        foreach (var payer in reply.Payers)
        {
            var slowdown = payer.HasSlowdown ? $"{payer.Slowdown:0.#%}" : Unknown;
            var worst = payer.HasMostSlowdown ? $"{payer.MostSlowdown:0.#%}" : Unknown;
            table.AddTexts(payer.Vm, Size(payer.GivesBytes), Size(payer.KeepsBytes), slowdown, worst);
        }

        console.WriteLine();
        console.Write(table);
    }

    /// <summary>The answer for now is shown first, since a replay takes a while.</summary>
    private static async Task<int> AskAsync(Conversation talk, AdmitRequest request, AdmitPast? past)
    {
        var reply = await talk.Client.AdmitAsync(request, talk.Unary);
        if (!talk.WantsJson)
        {
            talk.Print(reply, Show);
        }

        if (past is not null)
        {
            reply.Past = (await talk.Client.AdmitAsync(new(request) { Past = past }, talk.Streaming)).Past;
        }

        talk.Print(reply, (console, _) => ShowPast(console, reply.Past));
        return reply.Fits ? ExitCode.Done : ExitCode.Failed;
    }

    private static void ShowPast(IAnsiConsole console, PastAdmission? past)
    {
        if (past is null)
        {
            return;
        }

        console.WriteLine();
        console.Line($"For good: {(past.HasMostBytes ? past.Fits ? "Yes. " : "No. " : "")}{past.Reason}");
        if (past.ShortHours.Count == 0)
        {
            return;
        }

        var worst = past.ShortHours.OrderByDescending(hour => hour.LackedBytes).Take(MostHours);
        var table = NewTable(["Hour from", "Hit hardest"], ["Short by", "Slowdown"]);
        foreach (var hour in worst.OrderBy(hour => hour.Time))
        {
            table.AddTexts(Moments.Show(hour.Time), hour.Vm, Size(hour.LackedBytes), $"{hour.Slowdown:0%}");
        }

        console.WriteLine();
        console.Write(table);
        if (past.ShortHours.Count > MostHours)
        {
            console.Line($"Those are the worst {MostHours}. --json lists all.");
        }
    }
}
