using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>Two guests with no swap, whose caches are busy by turns, in a pool that holds one of them.</summary>
/// <param name="load">The arguments of vmbal-load, without its phases.</param>
/// <param name="rate">The requests a second that a busy guest is offered.</param>
internal sealed class TakingTurns(string load, int rate)
{
    private const string Balanced = "balanced, share of work done";
    private const string Pattern = "--length 512 --pattern hotcold --hot-size 0.5 --hot-share 0.8";
    private const int SetMiB = 800;
    private const int WarmUpSeconds = 15;
    private const int FixedSeconds = 12;
    private const int FixedSecondsCounted = 4;

    /// <summary>One whole guest, and the other's floor.</summary>
    private const int PoolMiB = 1408;

    /// <summary>The size of the first guest in each fixed split.</summary>
    private static readonly int[] Splits = [PoolMiB / 2, 1024];

    /// <summary>What a fixed cache leaves of the available memory, for its process.</summary>
    private static readonly ByteSize Spare = ByteSize.FromMiB(40);

    private static readonly GuestSpec Spec = new()
    {
        Name = "first",
        Memory = ByteSize.FromGiB(1),
        Swap = ByteSize.Zero,
        Stated = [("min", "25%")],
        Programs = [LabPaths.Agent, LabPaths.Adapter, "redis-check-rdb"],
    };

    /// <summary>The script of a server with this limit in MiB. Null if the load has its cache within it.</summary>
    public Func<long, string>? Server { get; init; }

    public string? AdapterOptions { get; init; }

    public Comparison Named(string name, int turnSeconds, double target) => new(name, Spec)
    {
        RunOnce = async (guest, cancellation) =>
        [
            new(Balanced, await BalanceAsync(guest, turnSeconds, cancellation)),
            .. await FixAsync(guest, cancellation),
        ],
        Judge = work =>
        {
            var gain = work[Balanced] / work.Where(one => one.Key != Balanced).Max(one => one.Value);
            return [($"{name} does {gain:0.00} times the work of the best fixed sizes ({target}).", gain >= target)];
        },
    };

    /// <summary>The share of the offered work that is done after the first seconds.</summary>
    private static async Task<double> FollowAsync(
        LabGuest guest, RunningLoad running, int seconds, int uncounted, CancellationToken cancellation)
    {
        await running.GoAsync(cancellation);
        List<Load.Patterns.WorkSample> samples = [];
        while (await running.NextAsync(cancellation) is { } sample)
        {
            samples.Add(sample);
        }

        Console.Error.WriteLine($"{guest.Spec.Name}: {string.Join(' ', samples.Select(one => one.Done))}");
        return samples.Count == seconds && guest.OomKills == 0
            ? (double)samples.Skip(uncounted).Sum(one => one.Done) / samples.Skip(uncounted).Sum(one => one.Offered)
            : throw new LabException($"A write failed or a process was killed in {guest.Spec.Name}.");
    }

    /// <summary>Each counted turn begins with the other guest's cache full.</summary>
    private async Task<double> BalanceAsync(LabGuest first, int turnSeconds, CancellationToken cancellation)
    {
        await using var second = await LabGuest.BootAsync(first.Spec with { Name = "second" }, cancellation);
        await first.ResetMemoryAsync(cancellation);
        var (busy, idle) = ($"{SetMiB}:{rate}", $"{SetMiB}:0");
        (LabGuest Guest, string Phases)[] turns =
        [
            (first, $"{WarmUpSeconds}:{busy} {turnSeconds}:{idle} {turnSeconds}:{busy}"),
            (second, $"--lazy {WarmUpSeconds}:{idle} {turnSeconds}:{busy} {turnSeconds}:{idle}"),
        ];
        var running = await Task.WhenAll(turns.Select(turn => PrepareAsync(turn.Guest, turn.Phases)));
        await using var service = new HostService(ByteSize.FromMiB(PoolMiB), [first, second]);
        var shares = await Task.WhenAll(running.Select(one =>
            FollowAsync(one.Guest, one.Load, WarmUpSeconds + (2 * turnSeconds), WarmUpSeconds, cancellation)));
        Console.Error.WriteLine(service.Log);
        await running[0].StopAsync();
        return shares.Average();

        async Task<(LabGuest Guest, RunningLoad Load, Func<Task> StopAsync)> PrepareAsync(LabGuest guest, string phases)
        {
            var agent = new GuestAgent(guest, "--severity");
            var adapter = AdapterOptions is null ? null : new GuestAdapter(guest, AdapterOptions);
            await agent.StartAsync(cancellation);
            var server = Server is null ? null : await GuestJob.StartAsync(guest, Server(SetMiB + 16), cancellation);
            await (adapter?.StartAsync(cancellation) ?? Task.CompletedTask);
            var ready = await RunningLoad.PrepareAsync(guest, $"{load} {Pattern} {phases}", cancellation);
            return (guest, ready, StopAsync);

            async Task StopAsync()
            {
                Console.Error.WriteLine(adapter is null ? "" : await adapter.ReadLogAsync(cancellation));
                await (adapter?.StopAsync(cancellation) ?? Task.CompletedTask);
                await (server?.StopAsync(cancellation) ?? Task.CompletedTask);
                await agent.StopAsync("TERM", cancellation);
            }
        }
    }

    /// <summary>A fixed cache stays warm from turn to turn, so each size is measured by itself, once warm.</summary>
    private async Task<List<Figure>> FixAsync(LabGuest guest, CancellationToken cancellation)
    {
        Dictionary<int, double> shares = [];
        foreach (var size in Splits.SelectMany(mib => (int[])[mib, PoolMiB - mib]).Distinct())
        {
            await guest.Balloon.ResizeAsync(ByteSize.FromMiB(size), cancellation);
            var limit = (long)(await guest.ReadAvailableAsync(cancellation) - Spare).MiB;
            var server = Server is null ? null : await GuestJob.StartAsync(guest, Server(limit), cancellation);
            var arguments = $"{load} {Pattern} --fixed {limit} {FixedSeconds}:{SetMiB}:{rate}";
            var running = await RunningLoad.PrepareAsync(guest, arguments, cancellation);
            var uncounted = FixedSeconds - FixedSecondsCounted;
            shares[size] = await FollowAsync(guest, running, FixedSeconds, uncounted, cancellation);
            await (server?.StopAsync(cancellation) ?? Task.CompletedTask);
        }

        return
        [
            .. Splits.Select(mib => new Figure(
                $"fixed {mib} and {PoolMiB - mib} MiB, share of work done", (shares[mib] + shares[PoolMiB - mib]) / 2)),
        ];
    }
}
