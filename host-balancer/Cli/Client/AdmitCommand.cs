using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class AdmitCommand
{
    public static Command Create()
    {
        var size = Operands.Size("The new VM's size. Without one, all that can be freed.", isOptional: true);
        var slowdown = Operands.Option<double?>(
            "--max-slowdown", "PERCENT", "What any VM may lose; by default the pool's.",
            text => Operands.Slowdown(text));
        return new Command("admit", "Ask whether a new VM fits, and who would pay.") { size, slowdown }.Calling(
            (client, parsed, options) =>
            {
                var request = new AdmitRequest { SizeBytes = parsed.GetValue(size) };
                Api.Replies.Fields.IfKnown(parsed.GetValue(slowdown), share => request.MaxSlowdown = share);
                return client.AdmitAsync(request, options);
            },
            Show,
            reply => reply.Fits ? ExitCode.Done : ExitCode.Failed);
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
}
