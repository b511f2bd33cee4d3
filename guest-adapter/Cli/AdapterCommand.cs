using System.CommandLine;
using System.CommandLine.Invocation;
using Balancer.Adapter.Servers;
using Balancer.Adapter.Servers.Java;

namespace Balancer.Adapter.Cli;

/// <summary>The adapter's command line: one command for each kind of server.</summary>
internal static class AdapterCommand
{
    private const int Failed = 1;

    public static async Task<int> RunAsync(string[] arguments, TextWriter log, CancellationToken stop)
    {
        var parsed = Create(log, stop).Parse(arguments);
        if (parsed.Action is ParseErrorAction)
        {
            foreach (var error in parsed.Errors)
            {
                log.WriteLine($"vmbal-adapter: {error.Message}");
            }

            return CommonOptions.BadUsage;
        }

        try
        {
            var invocation = new InvocationConfiguration
            {
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            };
            return await parsed.InvokeAsync(invocation, CancellationToken.None);
        }
        catch (Exception error) when (error is ServerException or IOException or UnauthorizedAccessException)
        {
            log.WriteLine($"vmbal-adapter: {error.Message}");
            return Failed;
        }
    }

    public static RootCommand Create(TextWriter log, CancellationToken stop)
    {
        var common = new CommonOptions(log, stop);
        return new RootCommand("Sizes one server of this guest by the memory that vmbal leaves it.")
        {
            Redis(common), MySql(common), Jvm(common),
        };
    }

    private static Command Redis(CommonOptions common)
    {
        var socket = Values.Option("--socket", "Its Unix socket, in place of the port", usual: null, Values.SocketPath);
        var port = Values.Option("--port", "Its port on 127.0.0.1", "6379", Values.Port);
        var user = new Option<string>("--user") { Description = "The user, if it is not the default one" };
        var password = PasswordOption();
        var cost = MissCostOption("What it takes to make a missing value again", "2ms");
        var command = new Command("redis", "Set maxmemory of Redis or Valkey") { socket, port, user, password, cost };
        return common.Complete(command, line => new RedisServer(
            line.GetValue(socket),
            line.GetValue(port),
            new Login(line.GetValue(user), line.GetValue(password)),
            line.GetValue(cost)));
    }

    private static Command MySql(CommonOptions common)
    {
        var socket = Values.Option("--socket", "Its Unix socket", "/run/mysqld/mysqld.sock", Values.SocketPath);
        var user = Values.Option("--user", "The account", "vmbal", name => name);
        var password = PasswordOption();
        var cost = MissCostOption("What it takes to read a page from its disk", "0.5ms");
        var command = new Command("mysql", "Set the buffer pool of MariaDB or MySQL") { socket, user, password, cost };
        return common.Complete(command, line => new MySqlServer(
            line.GetRequiredValue(socket),
            new Login(line.GetValue(user), line.GetValue(password)),
            line.GetValue(cost)));
    }

    private static Command Jvm(CommonOptions common)
    {
        var match = new Option<string>("--match")
        {
            Description = "Text in its command line, if this user runs more than one JVM",
        };
        var command = new Command("jvm", "Size the heap of a HotSpot JVM that uses ZGC or G1") { match };
        return common.Complete(command, line => new JvmServer(line.GetValue(match) ?? ""));
    }

    private static Option<string?> PasswordOption() => new("--password-file")
    {
        Description = "A file whose first line is the password",
        DefaultValueFactory = _ => Environment.GetEnvironmentVariable("CREDENTIALS_DIRECTORY") is { Length: > 0 } given
            ? Path.Combine(given, "password")
            : null,
    };

    private static Option<TimeSpan> MissCostOption(string description, string usual) =>
        Values.Option("--miss-cost", description, usual, Values.MissCost);
}
