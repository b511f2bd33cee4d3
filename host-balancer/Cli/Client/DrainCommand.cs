using System.CommandLine;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class DrainCommand
{
    public static Command Create()
    {
        var pool = Operands.Option("--pool", "SIZE", "Plan for a pool of this size.", Operands.Bytes);
        var keep = new Option<string[]>("--keep") { Description = "A VM that must stay. Repeat it.", HelpName = "VM" };
        var command = new Command("drain", "Say which VMs to move away so that the others get their full sizes.")
        {
            pool, keep,
        };
        return command.Calling(
            (client, parsed, options) => client.PlanDrainAsync(
                new() { PoolBytes = parsed.GetValue(pool), Keep = { parsed.GetValue(keep) ?? [] } }, options),
            Show,
            reply => reply.Fits ? ExitCode.Done : ExitCode.Failed);
    }

    private static void Show(IAnsiConsole console, PlanDrainResponse reply)
    {
        console.Line(reply.Reason);
        if (reply.Vms.Count == 0)
        {
            return;
        }

        var table = NewTable(["VM"], ["Size", "Full size"]);
        foreach (var vm in reply.Vms)
        {
            table.AddTexts(vm.Vm, Size(vm.ActualBytes), Size(vm.FullBytes));
        }

        console.WriteLine();
        console.Write(table);
    }
}
