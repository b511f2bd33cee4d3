using System.CommandLine;
using Balancer.Host.Configuration;

namespace Balancer.Host.Cli.Client;

/// <summary>The commands that change the list of plain QEMU guests.</summary>
internal static class GuestCommands
{
    public static Command Add()
    {
        var name = new Argument<string>("VM") { Description = "A name for it." };
        var qmp = Operands.Option("--qmp", "PATH", "A QMP socket that only vmbal uses.", SocketPath);
        var channel = Operands.Option("--channel", "PATH", "The agent's socket, if it has one.", SocketPath);
        qmp.Required = true;
        return new Command("add", "Add a plain QEMU guest to the pool.") { name, qmp, channel }.Calling(
            (client, parsed, options) => client.AddVmAsync(
                new()
                {
                    Vm = parsed.GetRequiredValue(name),
                    Qmp = parsed.GetRequiredValue(qmp),
                    Channel = parsed.GetValue(channel) ?? "",
                },
                options),
            (console, _) => console.Line("Added."));
    }

    public static Command Remove()
    {
        var name = Operands.Vm();
        return new Command("remove", "Take a plain QEMU guest out of the pool.") { name }.Calling(
            (client, parsed, options) => client.RemoveVmAsync(new() { Vm = parsed.GetRequiredValue(name) }, options),
            (console, _) => console.Line("Removed. If it still runs, it is left alone and counts until it stops."));
    }

    private static string SocketPath(string text) => Addresses.SocketPath(text, Environment.CurrentDirectory);
}
