using System.CommandLine;
using System.Runtime.InteropServices;
using Balancer.Host.Configuration;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Cli.Serving;

internal static class ServeCommand
{
    public static Command Create()
    {
        var dryRun = new Option<bool>("--dry-run") { Description = "Plan and report, but move nothing." };
        var format = new Option<LogFormat?>("--log-format")
        {
            Description = "The default is journal under systemd, and otherwise text.",
            HelpName = "text|journal|json",
        };
        var dayMinutes = new Option<ushort>("--day-minutes") { Hidden = true };
        var command = new Command("serve", "Balance this host's VMs until stopped.")
        {
            ConfigLocation.Option, dryRun, format, dayMinutes,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            var path = ConfigLocation.Find(parsed);
            var config = ConfigFile.Load(path, parsed.InvocationConfiguration.Error);
            using var loggers = ServiceLog.Open(parsed.GetValue(format));
            var minutes = parsed.GetValue(dayMinutes) is > 0 and var stated ? stated : TimeSpan.MinutesPerDay;
            var live = new LiveConfig(config, path, parsed.GetValue(dryRun)) { Day = TimeSpan.FromMinutes(minutes) };
            await ServeAsync(live, loggers, cancellation);
        });
        return command;
    }

    private static async Task ServeAsync(LiveConfig config, ILoggerFactory loggers, CancellationToken cancellation)
    {
        void Reload(PosixSignalContext signal)
        {
            signal.Cancel = true;
            config.Reload(loggers.CreateLogger<LiveConfig>());
        }

        // On Windows that signal means that the console is closing.
        using var hangUp = OperatingSystem.IsWindows()
            ? null
            : PosixSignalRegistration.Create(PosixSignal.SIGHUP, Reload);
        try
        {
            await new BalancerService(config, TimeProvider.System, loggers).RunAsync(cancellation);
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            // SIGTERM or SIGINT is how a service is meant to end.
        }
    }
}
