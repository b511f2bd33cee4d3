using System.Diagnostics;
using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>A busy server in a guest that is squeezed to half: with its adapter, and then left to swap.</summary>
/// <param name="script">It prints "ready", and then each second "tps:" and the work of that second.</param>
internal sealed class SqueezedServer(string script, string adapterOptions)
{
    private const string Whole = "whole, work a second";
    private const string Adapted = "adapted, work a second";
    private const string Released = "released, work a second";
    private const string Swapped = "left to swap, work a second";
    private const string Freed = "said to be freed, MiB";
    private const string Returned = "returned, MiB";

    private static readonly TimeSpan Window = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(20);

    /// <summary>The time to refill after the release. One that is still half empty would have little to swap.</summary>
    public TimeSpan Recovery { get; init; } = WarmUp;

    public Comparison Named(string name, GuestSpec spec) => new(name, spec with
    {
        Memory = ByteSize.FromGiB(1),
        Stated = [("min", "25%")],
        Programs = [.. spec.Programs, LabPaths.Agent, LabPaths.Adapter],
    })
    {
        RunOnce = RunAsync,
        Judge = median =>
        {
            var (gain, back) = (median[Adapted] / median[Swapped], median[Released] / median[Whole]);
            var share = median[Returned] / median[Freed];
            return
            [
                ($"{name} does {gain:0.0} times the work of one that is left to swap (2).", gain >= 2),
                ($"{name} is back at {back:0%} of its speed after the release (95%).", back >= 0.95),
                ($"the host gets {share:0%} of what {name} is said to have freed (90%).", share >= 0.9),
            ];
        },
    };

    private static async Task<double> NumberAsync(LabGuest guest, string awk, CancellationToken cancellation) =>
        double.Parse(await guest.Shell.RunAsync($"awk {awk}", cancellation), CultureInfo.InvariantCulture);

    private static async Task<Figure> WorkAsync(LabGuest guest, string name, CancellationToken cancellation)
    {
        const string Total = """-F tps: '{ sum += $2 } END { printf "%.0f", sum }' /run/job.log""";
        var (before, clock) = (await NumberAsync(guest, Total, cancellation), Stopwatch.StartNew());
        await Task.Delay(Window, cancellation);
        return new Figure(name, (await NumberAsync(guest, Total, cancellation) - before) / clock.Elapsed.TotalSeconds);
    }

    /// <summary>In MiB: what the guest's processes hold, in memory or swap, and what its QEMU holds.</summary>
    private static async Task<(double Guest, double Host)> HeldAsync(LabGuest guest, CancellationToken cancellation)
    {
        const string Held = """
            '/^(AnonPages|Shmem|SwapTotal):/ { sum += $2 } /^SwapFree/ { sum -= $2 } END { print sum }' /proc/meminfo
            """;
        var host = Figures.After(Figures.ReadText($"/proc/{guest.QemuProcessId}/status"), "RssAnon:") ?? 0;
        return (await NumberAsync(guest, Held, cancellation) / 1024, host / 1024);
    }

    private async Task<List<Figure>> RunAsync(LabGuest guest, CancellationToken cancellation)
    {
        await guest.ResetMemoryAsync(cancellation);
        var job = await GuestJob.StartAsync(guest, script, cancellation);
        var figures = await AdaptAsync(guest, cancellation);
        await guest.Balloon.ResizeAsync(guest.Spec.Memory / 2, cancellation);
        figures.Add(await WorkAsync(guest, Swapped, cancellation));
        await guest.Balloon.ResizeAsync(guest.Spec.Memory, cancellation);
        await job.StopAsync(cancellation);
        return figures;
    }

    private async Task<List<Figure>> AdaptAsync(LabGuest guest, CancellationToken cancellation)
    {
        var (agent, adapter) = (new GuestAgent(guest, "--severity"), new GuestAdapter(guest, adapterOptions));
        await agent.StartAsync(cancellation);
        await adapter.StartAsync(cancellation);
        await using var service = new HostService(guest.Spec.Memory * 2, [guest]);

        // A server that is still warming up would make any speed after the release look whole.
        await Task.Delay(WarmUp, cancellation);
        List<Figure> figures = [await WorkAsync(guest, Whole, cancellation)];

        var (before, clock) = (await HeldAsync(guest, cancellation), Stopwatch.StartNew());
        await HoldToAsync(guest.Spec.Memory / 2);
        figures.Add(new Figure("seconds to shrink", clock.Elapsed.TotalSeconds));
        var after = await HeldAsync(guest, cancellation);
        figures.Add(new Figure(Freed, (await adapter.ReadFreedAsync(cancellation)).MiB));

        // The host also gets what was free before, which is no credit to the adapter.
        figures.Add(new Figure(Returned, Math.Min(before.Guest - after.Guest, before.Host - after.Host)));
        figures.Add(await WorkAsync(guest, Adapted, cancellation));

        await HoldToAsync(guest.Spec.Memory);
        await Task.Delay(Recovery, cancellation);
        figures.Add(await WorkAsync(guest, Released, cancellation));
        Console.Error.WriteLine($"{service.Log}\n{await adapter.ReadLogAsync(cancellation)}");
        await adapter.StopAsync(cancellation);
        await agent.StopAsync("TERM", cancellation);
        return figures;

        async Task HoldToAsync(ByteSize size)
        {
            await service.RunClientAsync(["set", guest.Spec.Name, "--max", $"{size.MiB}M"], cancellation);
            await Patience.UntilAsync(
                $"the guest to have {size}",
                async token => (await guest.Balloon.ReadSizeAsync(token)).DistanceTo(size) <= size / 100,
                cancellation);
        }
    }
}
