using System.Diagnostics;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Drills.Checks;

/// <summary>`vmbal reserve` on a full pool of idle stand-ins, one of which has a very slow balloon.</summary>
internal static class DonorsDrill
{
    private const double AllowedFactor = 1.5;

    private static readonly int[] MiBPerSecond = [10, 500, 500];
    private static readonly ByteSize Memory = ByteSize.FromGiB(32);
    private static readonly ByteSize WorkingSet = ByteSize.FromGiB(1);
    private static readonly ByteSize Wanted = ByteSize.FromGiB(8);

    public static async Task<Finding> RunAsync(bool hasAgents, CancellationToken cancellation)
    {
        using var scratch = new ScratchDirectory();
        Stack<IAsyncDisposable> standIns = [];
        try
        {
            List<string> tables = [];
            foreach (var (index, speed) in MiBPerSecond.Index())
            {
                var stem = scratch.PathOf($"vm{index}");
                var qemu = new FakeQemu($"{stem}.qmp", Memory) { ShrinkPerSecond = ByteSize.FromMiB(speed) };
                standIns.Push(qemu);
                tables.Add($"[[vm]]\nname = \"vm{index}\"\nqmp = \"{stem}.qmp\"\nboot_hold = 0");
                if (hasAgents)
                {
                    standIns.Push(new FakeGuest($"{stem}.agent", qemu, WorkingSet));
                    tables.Add($"channel = \"{stem}.agent\"");
                }
            }

            return await TimeReservationAsync(scratch, tables, hasAgents, cancellation);
        }
        finally
        {
            foreach (var standIn in standIns)
            {
                await standIn.DisposeAsync();
            }
        }
    }

    private static async Task<Finding> TimeReservationAsync(
        ScratchDirectory scratch, List<string> tables, bool hasAgents, CancellationToken cancellation)
    {
        var configuration = $"""
            state_dir = "state"
            api.socket = "api.sock"
            agents.vsock = "off"
            pool.size = "{(Memory * MiBPerSecond.Length).MiB:0}MiB"
            pool.follow_host = "off"
            {string.Join('\n', tables)}
            """;
        var file = scratch.PathOf("vmbal.toml");
        await File.WriteAllTextAsync(file, configuration, cancellation);
        await using var service = ChildProcess.Start(LabPaths.Host, ["serve", "--config", file]);
        await Patience.UntilAsync("the donors' figures", _ => AreKnownAsync(), cancellation);

        var watch = Stopwatch.StartNew();
        await RunAsync("reserve", $"{Wanted.GiB:0}G", "--ttl", "90s");
        var (seconds, least) = (watch.Elapsed.TotalSeconds, Wanted.MiB / MiBPerSecond.Sum());
        return Finding.Of(
            $"{Wanted} in {seconds:0.0} s, {seconds / least:0.00} times the {least:0.0} s of their joint speed",
            (seconds > least * AllowedFactor, $"it took {seconds / least:0.00} times as long as it had to"));

        Task<string> RunAsync(params string[] command) =>
            ChildProcess.RunAsync(LabPaths.Host, [.. command, "--host", scratch.PathOf("api.sock")], "", cancellation);

        async Task<bool> AreKnownAsync() => service.HasExited
            ? throw new LabException($"vmbal serve has ended:\n{service.Output}")
            : service.Output.Contains("API: unix:")
                && JsonNode.Parse(await RunAsync("status", "--json"))!["vms"]!.AsArray()
                    .Count(vm => vm![hasAgents ? "workingSetBytes" : "floorBytes"] is not null) == MiBPerSecond.Length;
    }
}
