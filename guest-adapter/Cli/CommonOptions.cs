using System.CommandLine;
using Balancer.Adapter.Servers;
using Balancer.Adapter.Steering;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Adapter.Cli;

/// <summary>The options that every kind of server has, and what is done with them.</summary>
internal sealed class CommonOptions(TextWriter log, CancellationToken stop)
{
    public const int BadUsage = 2;

    public Command Complete(Command command, Func<ParseResult, IServer> open)
    {
        var min = SizeOption("--min", "The smallest size that the server may be given");
        var max = SizeOption("--max", "The largest. By default, what the server is configured with");
        var journal = Values.Option(
            "--journal",
            "The file that keeps the owner's settings",
            $"/var/lib/vmbal-adapter/{command.Name}/journal",
            Path.GetFullPath);
        var restore = new Option<bool>("--restore") { Description = "Put back what a killed adapter left, and end" };
        min.Required = true;
        Array.ForEach<Option>([min, max, journal, restore], command.Add);
        command.SetAction(async (line, _) =>
        {
            var bounds = new Bounds(line.GetValue(min)!.Value, line.GetValue(max));
            if (bounds.Max < bounds.Min)
            {
                log.WriteLine("vmbal-adapter: --max is less than --min.");
                return BadUsage;
            }

            using var kept = new Journal(line.GetRequiredValue(journal));
            using var server = open(line);
            using var severity = new MemorySeverity(nice: 0);
            var adapter = new ServerAdapter(server, kept, bounds, severity, TimeProvider.System, log.WriteLine);
            if (!line.GetValue(restore))
            {
                await adapter.RunAsync(stop);
            }

            await adapter.RestoreAsync();
            return 0;
        });
        return command;
    }

    private static Option<ByteSize?> SizeOption(string name, string description) =>
        Values.Option<ByteSize?>(name, description, usual: null, text => Quantities.ParseSize(text));
}
