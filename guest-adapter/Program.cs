using System.Runtime.InteropServices;
using Balancer.Adapter.Cli;

// The adapter must outlive these signals for long enough to put the server's settings back.
using var stop = new CancellationTokenSource();
var handlers = Array.ConvertAll(
    [PosixSignal.SIGTERM, PosixSignal.SIGINT, PosixSignal.SIGHUP],
    signal => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        stop.Cancel();
    }));

var exitCode = await AdapterCommand.RunAsync(args, Console.Error, stop.Token);
Array.ForEach(handlers, handler => handler.Dispose());
return exitCode;
