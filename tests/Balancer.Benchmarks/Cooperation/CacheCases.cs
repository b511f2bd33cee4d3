using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>Caches of blocks of 64 KiB in a guest with an agent, which the service shrinks and lets grow.</summary>
internal static class CacheCases
{
    private const string Load = "cache --length 64";
    private const string Elastic = "elastic, share of work done";
    private const string Eager = "nice 0, MiB";
    private const string Polite = "nice 10, MiB";
    private const int SetMiB = 256;
    private const int PhaseSeconds = 15;

    private static readonly ByteSize Small = ByteSize.FromMiB(224);
    private static readonly GuestSpec Spec = new() { Files = [GuestAgent.File] };

    /// <summary>What fits the small guest, all of the set, and half way.</summary>
    private static readonly int[] FixedMiB = [96, 176, 260];

    public static Comparison Squeezed { get; } = new("cache", Spec)
    {
        RunOnce = async (guest, cancellation) =>
        {
            List<Figure> figures = [new(Elastic, await WorkAsync(guest, "", cancellation))];
            foreach (var size in FixedMiB)
            {
                var work = await WorkAsync(guest, $"--fixed {size}", cancellation);
                figures.Add(new Figure($"fixed {size} MiB, share of work done", work));
            }

            return figures;
        },
        Judge = work =>
        {
            var gain = work[Elastic] / work.Where(one => one.Key != Elastic).Max(one => one.Value);
            return [($"the elastic cache does {gain:0.00} times the work of the best fixed one (1.2).", gain >= 1.2)];
        },
    };

    public static Comparison Nice { get; } = new("nice", Spec)
    {
        RunOnce = DivideAsync,
        Judge = held => [("the cache with the lower nice value holds more.", held[Eager] > held[Polite])],
    };

    /// <summary>The guest is large for one phase, small for two and large for the last.</summary>
    private static async Task<double> WorkAsync(LabGuest guest, string options, CancellationToken cancellation)
    {
        await guest.ResetMemoryAsync(cancellation);
        var agent = new GuestAgent(guest, "--severity");
        await agent.StartAsync(cancellation);
        await using var service = new HostService(guest.Spec.Memory * 2, [guest]);
        var arguments = $"{Load} {options} {4 * PhaseSeconds}:{SetMiB}:1500";
        var load = await RunningLoad.PrepareAsync(guest, arguments, cancellation);
        await load.GoAsync(cancellation);

        var (done, offered) = (0L, 0L);
        while (await load.NextAsync(cancellation) is { } sample)
        {
            (done, offered) = (done + sample.Done, offered + sample.Offered);
            if (sample.Second is PhaseSeconds or 3 * PhaseSeconds)
            {
                var size = sample.Second == PhaseSeconds ? Small : guest.Spec.Memory;
                await service.RunClientAsync(["set", guest.Spec.Name, "--max", $"{size.MiB}M"], cancellation);
            }
        }

        await agent.StopAsync("TERM", cancellation);
        return (double)done / offered;
    }

    private static async Task<List<Figure>> DivideAsync(LabGuest guest, CancellationToken cancellation)
    {
        await guest.Balloon.ResizeAsync(ByteSize.FromMiB(352), cancellation);
        var agent = new GuestAgent(guest, "--severity");
        await agent.StartAsync(cancellation);
        var load = $"vmbal-load {Load} --lazy 600:{SetMiB}:200";
        var output = await guest.Shell.RunAsync(
            $$"""
            VMBAL_MEMORY_NICE=10 {{load}} >/dev/null & polite=$!
            VMBAL_MEMORY_NICE=0 {{load}} >/dev/null & eager=$!
            sleep 40
            awk '/^RssAnon/ { print $2 / 1024 }' /proc/$eager/status /proc/$polite/status
            kill $eager $polite
            """,
            cancellation);
        await agent.StopAsync("TERM", cancellation);
        var held = output.Split('\n').Select(line => double.Parse(line, CultureInfo.InvariantCulture));
        return [.. held.Zip([Eager, Polite], (mib, name) => new Figure(name, mib))];
    }
}
