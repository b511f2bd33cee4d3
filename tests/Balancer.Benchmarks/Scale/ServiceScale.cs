using System.Diagnostics;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Scale;

/// <summary>The published service over fake QEMUs, and agents that report over the real serial link and gRPC.</summary>
/// <param name="Reporting">The VMs that had a current report at the end, or with no agents disk counters.</param>
/// <param name="StatusTimes">Of whole `vmbal status` processes, rising.</param>
internal sealed record ServiceScale(int Reporting, double Cores, ByteSize PeakResident, List<TimeSpan> StatusTimes)
{
    private const int StatusRuns = 21;
    private const int MeanShareMiB = 400;

    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(10);

    public static async Task<ServiceScale> MeasureAsync(
        int count, bool withAgents, TimeSpan length, CancellationToken cancellation)
    {
        await using var vms = new FakeHost(
            withAgents, Enumerable.Range(0, count).Select(index => ($"vm{index}", SetOf(index))));
        await using var service = ChildProcess.Start(
            LabPaths.Host, ["serve", "--config", vms.Configure(count * MeanShareMiB)]);
        await Task.Delay(Settling, cancellation);
        await Patience.UntilAsync("every report", async _ => await CountReportingAsync() == count, cancellation);

        // Each second one VM in a hundred changes its working set, so that balloons keep moving.
        using var process = Process.GetProcessById(service.Id);
        var (cpuBefore, watch, random) = (process.TotalProcessorTime, Stopwatch.StartNew(), new Random(1));
        while (watch.Elapsed < length)
        {
            foreach (var (name, qemu) in vms.Qemus.Where(_ => random.Next(100) == 0))
            {
                var set = ByteSize.FromMiB(SetOf(random.Next(count)));
                qemu.WorkingSet = withAgents ? ByteSize.Zero : set;
                vms.Guests.GetValueOrDefault(name)?.Use(set);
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
            JsonNode.Parse(await StatusAsync("--json"))!["vms"]!.AsArray()
                .Count(vm => vm!["evidence"]!.AsArray().GetValues<string>().Contains(withAgents ? "agent" : "disk"));
    }

    private static int SetOf(int index) => 32 + (index * 37 % 400);
}
