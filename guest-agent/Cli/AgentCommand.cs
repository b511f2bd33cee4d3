using System.CommandLine;
using System.CommandLine.Invocation;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Balancer.Windows;

namespace Balancer.Agent.Cli;

/// <summary>The agent's command line.</summary>
internal static class AgentCommand
{
    private const int Failed = 1;
    private const int BadUsage = 2;

    public static int Run(string[] arguments, CancellationToken stop)
    {
        var parsed = Create(stop).Parse(arguments);
        if (parsed.Action is ParseErrorAction)
        {
            foreach (var error in parsed.Errors)
            {
                Console.Error.WriteLine($"vmbal-agent: {error.Message}");
            }

            return BadUsage;
        }

        // It is no use starting such an agent again, and this status tells systemd so.
        if (parsed.Action is not { ClearsParseErrors: true }
            && PageSizeProblem(Environment.SystemPageSize) is { } problem)
        {
            Console.Error.WriteLine($"vmbal-agent: {problem}");
            return BadUsage;
        }

        try
        {
            return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Console.Error.WriteLine($"vmbal-agent: {error.Message}");
            return Failed;
        }
    }

    /// <summary>Every figure that the kernel gives in pages would be misread, the floor among them.</summary>
    public static string? PageSizeProblem(int bytes) => bytes == ByteSize.BytesPerPage
        ? null
        : $"this kernel has pages of {new ByteSize(bytes)}, and the agent works only with pages of 4 KiB";

    public static RootCommand Create(CancellationToken stop)
    {
        var tuning = new TuningOptions();
        var cooperation = new CooperationOptions();
        var swap = new SafetySwapOptions();
        var tcp = new TcpOptions();
        var warmUp = TuningOptions.Choice("--warm-up", "Whether evicted pages are read back after growth", "on", "off");
        var root = new RootCommand("Measures this guest's miss-ratio curve and reports it to the vmbal host.")
        {
            ProbeCommand.Create(tuning, cooperation, stop),
            warmUp,
        };
        if (OperatingSystem.IsWindows())
        {
            root.Add(new ServiceCommand(new ServiceDefinition("vmbal-agent", root.Description!, []), Run).Create());
        }

        swap.AddTo(root);
        tcp.AddTo(root);
        tuning.AddTo(root);
        cooperation.AddTo(root);
        root.SetAction(line => ReportCommand.Run(
            cooperation.Over(tuning.Sensors(line), line) with { WarmsUp = line.GetValue(warmUp) == "on" },
            tuning.Policy(line, TrackingMode.Adaptive),
            tcp.Host(line, TimeProvider.System),
            swap.Keeper(line),
            () => cooperation.Start(line),
            stop));
        return root;
    }
}
