using System.CommandLine;
using Balancer.Host.Api.Replies;
using Balancer.UserText;
using Balancer.V1;
using Grpc.Core;
using Spectre.Console;
using Spectre.Console.Rendering;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class TopCommand
{
    private const int BarCells = 12;
    private const int MostWarnings = 3;

    /// <summary>Kept for the headings, and for the pool's sentences where they wrap.</summary>
    private const int SpareRows = 6;

    public static Command Create()
    {
        var interval = Operands.Option("--interval", "TIME", "Between updates; by default 1s.", Operands.Duration);
        var count = new Option<uint?>("--count") { Description = "Stop after this many updates.", HelpName = "N" };
        return new Command("top", "Show the VMs live. In a pipe, print each change.") { interval, count }.Talking(
            async talk =>
            {
                using var end = CancellationTokenSource.CreateLinkedTokenSource(
                    talk.Cancellation, OutputPipe.Closed(talk.Output));
                using var call = talk.Client.WatchStatus(
                    new WatchStatusRequest { Interval = talk.Parsed.GetValue(interval) },
                    talk.Streaming.WithCancellationToken(end.Token));
                var most = (int)Math.Min(talk.Parsed.GetValue(count) ?? uint.MaxValue, int.MaxValue);
                try
                {
                    await ShowAsync(talk, call.ResponseStream.ReadAllAsync().Take(most));
                }
                catch (RpcException) when (end.IsCancellationRequested)
                {
                    // Ctrl-C, or the end of its reader, is how it is meant to end.
                }

                return ExitCode.Done;
            });
    }

    /// <summary>Those with a problem come first, then those that stall most, then the largest.</summary>
    public static Rows Frame(GetStatusResponse status, int height)
    {
        List<IRenderable> lines =
        [
            .. status.Warnings.Take(MostWarnings).Select(warning => Cell($"Warning: {warning}", Attention)),
            .. StatusCommand.Headlines(status).Select(line => Cell(line)),
            Cell(" "),
        ];
        var shown = status.Vms
            .OrderByDescending(vm => (vm.Problem.Length > 0, Math.Round(vm.StallShare, 1), vm.ActualBytes))
            .Take(Math.Max(height - lines.Count - SpareRows, 1))
            .ToList();
        var table = NewTable(["VM", "State", "Of full size"], ["Size", "Target", "Working set", "Stall"]);
        foreach (var vm in shown)
        {
            table.AddRow(
                Cell(vm.Name),
                Cell(vm.State, vm.Problem.Length > 0 ? Attention : Style.Plain),
                Cell(Bar((double)vm.ActualBytes / Math.Max(vm.FullBytes, 1), BarCells), new Style(Color.Blue)),
                Cell(Size(vm.HasActualBytes, vm.ActualBytes)),
                Cell(Size(vm.HasTargetBytes, vm.TargetBytes)),
                Cell(Size(vm.HasWorkingSetBytes, vm.WorkingSetBytes)),
                Cell(vm.HasStallShare ? $"{vm.StallShare:0%}" : Unknown));
        }

        var rest = status.Vms.Count - shown.Count;
        return new Rows([.. lines, table, Cell(rest > 0 ? $"{rest} more are in 'vmbal status'." : "")]);
    }

    private static async Task ShowAsync(Conversation talk, IAsyncEnumerable<GetStatusResponse> updates)
    {
        if (!talk.WantsJson && IsTerminal(talk.Output))
        {
            await AnsiConsole.Live(Cell("")).StartAsync(async live =>
            {
                await foreach (var status in updates)
                {
                    live.UpdateTarget(Frame(status, AnsiConsole.Profile.Height));
                }
            });
            return;
        }

        await foreach (var status in updates)
        {
            if (talk.WantsJson)
            {
                talk.Output.WriteLine(ReplyJson.OnOneLine(status));
            }
            else
            {
                Show(talk.Output, console => console.Write(Frame(status, int.MaxValue)));
                talk.Output.WriteLine();
            }
        }
    }
}
