using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace Balancer.Host.Cli.Serving;

internal static class ServiceLog
{
    /// <param name="format">Null leaves the choice to where standard error leads.</param>
    public static ILoggerFactory Open(LogFormat? format) => LoggerFactory.Create(log =>
    {
        var chosen = format ?? (IsJournal() ? LogFormat.Journal : LogFormat.Text);
        log.Services.AddSingleton<ConsoleFormatter>(new LineFormatter(chosen, TimeProvider.System));

        // A refused call is the caller's news, and a failed start ends the command with its own message.
        log.AddFilter("Microsoft", LogLevel.Warning).AddFilter("Grpc", LogLevel.Warning);
        log.AddFilter("Microsoft.Extensions.Hosting", LogLevel.None);
        log.AddConsole(console =>
        {
            console.FormatterName = LineFormatter.FormatName;
            console.LogToStandardErrorThreshold = LogLevel.Trace;

            // A reader that stops reading must not stop the balancing.
            console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
        });
    });

    /// <summary>systemd names the journal's socket as DEVICE:INODE. A child may inherit only the name.</summary>
    private static bool IsJournal() =>
        Environment.GetEnvironmentVariable("JOURNAL_STREAM")?.Split(':') is [_, var inode]
        && new FileInfo("/proc/self/fd/2").LinkTarget == $"socket:[{inode}]";
}
