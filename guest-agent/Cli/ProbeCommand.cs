using System.CommandLine;
using Balancer.Agent.Cli.Probing;
using Balancer.Agent.Cooperation;
using Balancer.Core.Reports;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Cli;

/// <summary><c>vmbal-agent probe</c>: measures this machine with no host, and prints its curve.</summary>
internal static class ProbeCommand
{
    private const double UsualSeconds = 20;
    private const double SecondsInAWeek = 7 * 24 * 3600;

    public static Command Create(TuningOptions tuning, CooperationOptions cooperation, CancellationToken stop)
    {
        var seconds = TuningOptions.Number("--seconds", "How long to measure", UsualSeconds, 1, SecondsInAWeek);
        var json = new Option<bool>("--json") { Description = "Print JSON" };
        var record = new Option<FileInfo>("--record")
        {
            Description = "Write each interval's working set and counters to this CSV file",
        };
        var command = new Command("probe", "Measure this machine, with tracking always on, and print its curve")
        {
            seconds, json, record,
        };
        command.SetAction(line =>
        {
            // Locking its memory also keeps the probe out of its own curve.
            ThisGuest.Protect();
            using var trace = line.GetValue(record) is { } file ? new TraceRecorder(file.CreateText()) : null;
            var policy = tuning.Policy(line, usual: TrackingMode.Always);
            using var loop = new MonitorLoop(cooperation.Over(tuning.Sensors(line), line), policy, TimeProvider.System);
            trace?.Follow(loop.Monitor);
            var report = Measure(loop, TimeSpan.FromSeconds(line.GetValue(seconds)), stop);
            if (line.GetValue(json))
            {
                using var output = Console.OpenStandardOutput();
                ProbeJson.Write(output, report);
            }
            else
            {
                ProbeText.Write(Console.Out, report);
                if (OperatingSystem.IsLinux())
                {
                    AdapterHints.Write(Console.Out, root: "");
                }
            }
        });
        return command;
    }

    /// <summary>
    /// Runs for the given time, and on until there is a curve. Ctrl-C ends it early with what there is.
    /// </summary>
    private static GuestReport Measure(MonitorLoop loop, TimeSpan duration, CancellationToken stop)
    {
        using var done = CancellationTokenSource.CreateLinkedTokenSource(stop);
        GuestReport? first = null, last = null;
        loop.Run(
            report =>
            {
                (first, last) = (first ?? report, report);
                var left = duration - (report.Uptime - first.Uptime);
                ShowProgress($"Measuring: {Math.Max(left.TotalSeconds, 0):0} s left");
                if (left < GuestMonitor.ScanPeriod && report.Measurement is not null)
                {
                    done.Cancel();
                }
            },
            done.Token);
        ShowProgress("");
        return last?.Measurement is null ? throw new IOException("stopped before the first interval ended") : last;
    }

    private static void ShowProgress(string text)
    {
        if (!Console.IsErrorRedirected)
        {
            Console.Error.Write($"{text,-30}\r");
        }
    }
}
