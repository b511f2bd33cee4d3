using System.Runtime.InteropServices;
using Balancer.Agent.Cli;
using Balancer.Agent.Linux.Kernel;

if (OperatingSystem.IsLinux())
{
    NameServices.KeepToBuiltIn();
}

// The agent must outlive these signals for long enough to remove what it set up in the kernel.
using var stop = new CancellationTokenSource();
var handlers = Array.ConvertAll(
    [PosixSignal.SIGTERM, PosixSignal.SIGINT, PosixSignal.SIGHUP],
    signal => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        stop.Cancel();
    }));

var exitCode = AgentCommand.Run(args, stop.Token);
Array.ForEach(handlers, handler => handler.Dispose());
return exitCode;
