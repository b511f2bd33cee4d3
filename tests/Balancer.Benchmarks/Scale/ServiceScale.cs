using System.Diagnostics;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Scale;

/// <summary>The published service over fake QEMUs, and agents that report over the real serial link and gRPC.</summary>
/// <param name="Reporting">The VMs that had a current report at the end.</param>
/// <param name="StatusTimes">Of whole `vmbal status` processes, rising.</param>
internal sealed record ServiceScale(int Reporting, double Cores, ByteSize PeakResident, List<TimeSpan> StatusTimes)
{
    private const int StatusRuns = 21;
    private const int MeanShareMiB = 400;

    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(10);

    public static async Task<ServiceScale> MeasureAsync(int count, TimeSpan length, CancellationToken cancellation)
    {
        await using var vms = new FakeHost(Enumerable.Range(0, count).Select(index => ($"vm{index}", SetOf(index))));
        await using var service = ChildProcess.Start(
            LabPaths.Host, ["serve", "--config", vms.Configure(count * MeanShareMiB)]);
        await Task.Delay(Settling, cancellation);
        await Patience.UntilAsync("every report", async _ => await CountReportingAsync() == count, cancellation);

        // Each second one VM in a hundred changes its working set, so that balloons keep moving.
        using var process = Process.GetProcessById(service.Id);
        var (cpuBefore, watch, random) = (process.TotalProcessorTime, Stopwatch.StartNew(), new Random(1));
        while (watch.Elapsed < length)
        {
            foreach (var guest in vms.Guests.Values.Where(_ => random.Next(100) == 0))
            {
                guest.Use(ByteSize.FromMiB(SetOf(random.Next(count))));
            }

            await Task.Delay(TimeSpan.FromSeconds(1), cancellation);
        }

        process.Refresh();
        var cores = (process.TotalProcessorTime - cpuBefore) / watch.Elapsed;
        List<TimeSpan> times = [];
        for (var run = 0; run < StatusRuns; run++)
        {
            watch.Restart();
            await StatusAsync();
            times.Add(watch.Elapsed);
        }

        process.Refresh();
        return new ServiceScale(await CountReportingAsync(), cores, new(process.PeakWorkingSet64), [.. times.Order()]);

        Task<string> StatusAsync(params string[] options) =>
            ChildProcess.RunAsync(LabPaths.Host, ["status", "--host", vms.ApiSocket, .. options], "", cancellation);

        async Task<int> CountReportingAsync() =>
            JsonNode.Parse(await StatusAsync("--json"))!["vms"]!.AsArray().Count(vm => vm!["stallShare"] is not null);
    }

    private static int SetOf(int index) => 32 + (index * 37 % 400);
}
