using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Balancer.Host.Cli;

/// <summary>The parser's own help, and then the examples of the command.</summary>
internal sealed class HelpWithExamples(HelpAction help) : SynchronousCommandLineAction
{
    public static readonly string[] Examples =
    [
        "serve --dry-run",
        "serve --config vmbal.toml",
        "status",
        "status --json --host https://kvm1:7700 --ca-file api.crt --token-file api.token",
        "top --interval 2s",
        "explain db",
        "explain db --at 03:10",
        "what-if db 4G 8 GiB 12288m",
        "advise",
        "history db --limit 5",
        "history --since 2d --until 1d",
        "report --since 30d",
        "report --format html",
        "doctor",
        "admit 8G --max-slowdown 10%",
        "admit 8G --since 30d",
        "reserve 8G --ttl 2m --vm web",
        "reserve 64G --hold 5m",
        "reservations --all",
        "hand-over 3f9a1c07be52 web",
        "release 3f9a1c07be52",
        "drain --keep db",
        "settings db",
        "set db --group acme --max-slowdown 1% --travel",
        "set db --min 20G --dry-run",
        "set db --min 2G --shares 2000",
        "set db --min 25% --swap 4G",
        "set db --pin 8G",
        "set db --pin default --balance off",
        "pool --size 48G --max-slowdown none",
        "pause",
        "resume",
        "add web --qmp /run/web.qmp --channel /run/web.agent",
        "remove web",
        "attach db",
        "attach db --net",
        "detach db",
        "restore db web",
        "backup /root/vmbal-copy",
        "check-config vmbal.toml",
        "libvirt-hook --strict -- web prepare begin -",
        "curve trace.txt --sizes 1000,2000",
        "simulate taking-turns.toml --policy fixed,vmbal",
        "replay --since 14d --pool 96G",
        "replay needs --find-pool --min 512M",
        "completion bash",
    ];

    private static readonly string[] FirstSteps = ["serve --dry-run", "top", "explain db", "reserve --help"];

    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var exitCode = help.Invoke(parseResult);
        var (command, output) = (parseResult.CommandResult.Command, parseResult.InvocationConfiguration.Output);
        var examples = command is RootCommand ? FirstSteps : Array.FindAll(Examples, IsOfCommand);
        if (examples.Length > 0)
        {
            output.WriteLine("Examples:");
            Array.ForEach(examples, example => output.WriteLine($"  vmbal {example}"));
        }

        return exitCode;

        bool IsOfCommand(string example) => example.Split(' ')[0] == command.Name;
    }
}
