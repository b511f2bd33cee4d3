using System.CommandLine;
using System.Diagnostics;
using System.Runtime.Versioning;
using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Flood;

/// <summary>./dev bench flood: the published service over fake VMs, with and without floods and a hung VM.</summary>
internal sealed class FloodCommand : Command
{
    private const int Runs = 3;

    private static readonly TimeSpan HalfOfFlood = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Glance = TimeSpan.FromMilliseconds(5);

    private static readonly string[] Columns =
        ["Neighbours", "Relief s", "MiB at 0 s", "MiB at 30 s", "MiB at 60 s", "Peak MiB", "CPU", "Strangers/s"];

    public FloodCommand()
        : base("flood", "A VM's relief and the service's memory beside a minute of flood, with fake guests")
    {
        var quick = new Option<bool>("--quick") { Description = "One run of each case" };
        Add(quick);
        SetAction((parsed, cancellation) => OperatingSystem.IsLinux()
            ? RunAsync(parsed.GetValue(quick) ? 1 : Runs, cancellation)
            : throw new LabException("This benchmark needs Linux."));
    }

    [SupportedOSPlatform("linux")]
    private static async Task RunAsync(int runs, CancellationToken cancellation)
    {
        List<string[]> rows = [];
        for (var run = 1; run <= runs; run++)
        {
            await Console.Error.WriteLineAsync($"Run {run} of {runs}, two minutes");
            rows.Add(await MeasureAsync(floods: false, cancellation));
            rows.Add(await MeasureAsync(floods: true, cancellation));
        }

        MarkdownTable.Write(Console.Out, Columns, rows);
    }

    [SupportedOSPlatform("linux")]
    private static async Task<string[]> MeasureAsync(bool floods, CancellationToken cancellation)
    {
        await using var scene = new FloodScene();
        await using var service = ChildProcess.Start(LabPaths.Host, ["serve", "--config", scene.Configuration]);
        await UntilAsync("the VMs to fit the pool", () => scene.FitsThePool);

        using var process = Process.GetProcessById(service.Id);
        List<string> resident = [MiB(process.WorkingSet64)];
        var (cpuBefore, flooding) = (process.TotalProcessorTime, Stopwatch.StartNew());
        await using var flood = floods ? scene.TurnBad() : null;
        for (var half = 0; half < 2; half++)
        {
            await Task.Delay(HalfOfFlood, cancellation);
            process.Refresh();
            resident.Add(MiB(process.WorkingSet64));
        }

        var cpu = (process.TotalProcessorTime - cpuBefore) / flooding.Elapsed;
        var strangers = (flood?.Strangers ?? 0) / flooding.Elapsed.TotalSeconds;
        var waiting = Stopwatch.StartNew();
        scene.StartLoad();
        await UntilAsync("the busy VM's relief", () => scene.IsRelieved);
        var relief = waiting.Elapsed;

        process.Refresh();
        return
        [
            floods ? "flooding, hung" : "quiet", $"{relief.TotalSeconds:0.00}", .. resident,
            MiB(process.PeakWorkingSet64), $"{cpu:0%}", $"{strangers:0}",
        ];

        Task UntilAsync(string what, Func<bool> condition) => Patience.ForAsync(
            what,
            async token =>
            {
                while (!condition())
                {
                    await (service.HasExited
                        ? throw new LabException($"vmbal serve has ended:\n{service.Output}")
                        : Task.Delay(Glance, token));
                }

                return true;
            },
            cancellation);
    }

    private static string MiB(long bytes) => $"{new ByteSize(bytes).MiB:0}";
}
