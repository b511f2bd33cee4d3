using System.Globalization;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;
using Balancer.Load.Patterns;
using static Balancer.Lab.Guests.GuestCgroups;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>./dev bench containers: a database-like load beside a backup, and each container's working set.</summary>
internal sealed class ContainersCommand() : ComparisonBenchmark(
    "containers",
    "A load beside a streaming job, and working sets by container, in a real guest",
    [BesideStream(mglru: true), BesideStream(mglru: false), WorkingSets])
{
    private const string Alone = "alone, share of work done";
    private const string Managed = "managed, share of work done";
    private const int SetMiB = 300;
    private const int SettlingSeconds = 10;
    private const int ScoredSeconds = 20;

    private static readonly GuestSpec Spec = new()
    {
        Files = [GuestAgent.File],
        Data = [new("set", ByteSize.FromMiB(SetMiB)), new("stream", ByteSize.FromGiB(2))],
    };

    private static Comparison WorkingSets => new("working-sets", Spec)
    {
        Quick = true,
        RunOnce = MeasureWorkingSetsAsync,
        Judge = errors =>
            [.. errors.Select(one => ($"{one.Key} is {one.Value:0.0} (10).", Math.Abs(one.Value) <= 10))],
    };

    private static Comparison BesideStream(bool mglru) => new(mglru ? "mglru" : "classic-lru", Spec)
    {
        RunOnce = async (guest, cancellation) =>
        {
            await guest.Shell.RunAsync($"echo {(mglru ? 'y' : 'n')} >/sys/kernel/mm/lru_gen/enabled", cancellation);
            return
            [
                new(Alone, await WorkAsync(guest, streams: false, cancellation)),
                new("unmanaged, share of work done", await WorkAsync(guest, streams: true, cancellation)),
                new(Managed, await ManagedWorkAsync(guest, cancellation)),
            ];
        },
        Judge = work =>
        {
            var kept = work[Managed] / work[Alone];
            return [($"with MGLRU {(mglru ? "on" : "off")} it keeps {kept:0%} of its speed (90%).", kept >= 0.9)];
        },
    };

    private static async Task<double> ManagedWorkAsync(LabGuest guest, CancellationToken cancellation)
    {
        var agent = new GuestAgent(guest, "--container db --container backup,cache=reused");
        await agent.StartAsync(cancellation);
        var work = await WorkAsync(guest, streams: true, cancellation);
        await agent.StopAsync("TERM", cancellation);
        return work;
    }

    private static async Task<double> WorkAsync(LabGuest guest, bool streams, CancellationToken cancellation)
    {
        await guest.ResetMemoryAsync(cancellation);
        await guest.MakeCgroupsAsync("db backup", cancellation);
        var backup = In("backup", "vmbal-load stream --path /data/stream --length 64 900:2048:800");
        var job = await GuestJob.StartAsync(guest, streams ? backup : "echo ready; sleep 900", cancellation);
        var output = await guest.Shell.RunAsync(
            In("db", $"vmbal-load read --path /data/set {SettlingSeconds + ScoredSeconds}:{SetMiB}:15000"),
            cancellation);
        await job.StopAsync(cancellation);
        var seconds = output.Split('\n').Select(WorkSample.Parse).OfType<WorkSample>().Skip(SettlingSeconds).ToList();
        return (double)seconds.Sum(second => second.Done) / seconds.Sum(second => second.Offered);
    }

    /// <summary>Each load holds more than it uses, so that its resident size is a wrong answer.</summary>
    private static async Task<List<Figure>> MeasureWorkingSetsAsync(LabGuest guest, CancellationToken cancellation)
    {
        await guest.ResetMemoryAsync(cancellation);
        await guest.MakeCgroupsAsync("anonymous files", cancellation);
        var job = await GuestJob.StartAsync(
            guest,
            $"""
            {In("anonymous", "vmbal-load anon --hold 130 900:90:30000")} >/dev/null &
            {In("files", "vmbal-load read --path /data/set --hold 200 900:140:25000")}
            """,
            cancellation);
        var probe = await guest.Shell.RunAsync(
            "sleep 3; vmbal-agent probe --containers --json --seconds 15 2>/dev/null", cancellation);
        await job.StopAsync(cancellation);
        return [ErrorOf("anonymous", setMiB: 90), ErrorOf("files", setMiB: 140)];

        Figure ErrorOf(string name, int setMiB)
        {
            var containers = JsonNode.Parse(probe)!["containers"]!.AsArray();
            var container = containers.Single(one => (string?)one!["name"] == name);
            var measured = long.Parse((string)container!["workingSetBytes"]!, CultureInfo.InvariantCulture);
            var truth = TrueWorkingSet.Of(new Pattern(PatternKind.Uniform), ByteSize.FromMiB(setMiB));
            return new Figure($"error of {name}, %", 100 * ((new ByteSize(measured) / truth) - 1));
        }
    }
}
