using System.CommandLine;
using System.Text.Json;
using Balancer.Benchmarks.Tracking;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Overhead;

/// <summary>./dev bench overhead: how much the agent slows a flat-out load in a steady phase.</summary>
internal sealed class OverheadCommand : Command
{
    /// <summary>Each instruction takes 4 ns of the guest's time, however long the host takes over it.</summary>
    private static readonly string[] InstructionClock = ["-icount", "shift=2"];

    private readonly CaseOptions _cases = new(
    [
        new("6.12", "anon"), new("6.12", "read"), new("6.1", "read"), new("6.1", "sqlite"),
        new("idle", "anon"), new("idle", "sqlite"),
    ]);

    private readonly Option<string[]> _setups = CaseOptions.Choice(
        "--agent",
        "Default: all on the first case, unless quick, and adaptive on the others",
        AgentSetup.All.Select(setup => setup.Name));

    private readonly Option<int> _pairs =
        CaseOptions.Count("--pairs", "Pairs of windows for each figure", standard: 4, least: 2, most: 100);

    private readonly Option<bool> _countsInstructions = new("--count-instructions")
    {
        Description = "Time an emulated guest by its instructions, which a busy host does not disturb",
    };

    private readonly Option<string> _output = new("--output")
    {
        Description = "Where results, timelines and logs go",
        DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", "overhead"),
    };

    public OverheadCommand()
        : base("overhead", "How much the agent slows a flat-out load, on real guests")
    {
        _cases.AddTo(this);
        Array.ForEach<Option>([_setups, _pairs, _countsInstructions, _output], Options.Add);
        SetAction(RunAsync);
    }

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var clock = arguments.GetValue(_countsInstructions) ? InstructionClock : [];
        if (clock is not [] && QemuArguments.UsesKvm)
        {
            throw new LabException("Only an emulated CPU can be timed by its instructions, and this host has KVM.");
        }

        var directory = Directory.CreateDirectory(arguments.GetRequiredValue(_output)).FullName;
        var cases = CaseOptions.Bootable(_cases.Chosen(arguments));
        var rows = new List<OverheadRow>();
        foreach (var kernel in cases.GroupBy(one => one.Kernel))
        {
            Console.Error.WriteLine($"Booting {kernel.Key}");
            var spec = SteadyLoad.Guest with { KernelName = kernel.Key, ExtraArguments = clock };
            await using var guest = await LabGuest.BootAsync(spec, cancellation);
            foreach (var one in kernel)
            {
                var setups = ChosenSetups(arguments, isFirstCase: one == cases[0]);
                var prefix = Path.Combine(directory, $"{one}");
                rows.AddRange(await MeasureAsync(guest, one, setups, arguments.GetValue(_pairs), prefix, cancellation));
            }
        }

        var met = OverheadSummary.Print(rows);
        var processor = QemuArguments.UsesKvm ? "KVM" : "an emulated CPU";
        Console.WriteLine($"On {processor}{(clock is [] ? "" : ", by instructions")}. Timelines and logs: {directory}");
        return met ? 0 : 1;
    }

    private AgentSetup[] ChosenSetups(ParseResult arguments, bool isFirstCase)
    {
        if (arguments.GetValue(_setups) is { Length: > 0 } names)
        {
            return [.. AgentSetup.All.Where(setup => names.Contains(setup.Name))];
        }

        return isFirstCase && !_cases.IsQuick(arguments) ? AgentSetup.All : [AgentSetup.Default];
    }

    private static async Task<List<OverheadRow>> MeasureAsync(
        LabGuest guest, LoadCase one, AgentSetup[] setups, int pairs, string prefix, CancellationToken cancellation)
    {
        await using var service = new HostService(guest.Spec.Memory, [guest], "--dry-run");
        var meter = new LoadMeter(guest);
        var rows = new List<OverheadRow>();
        try
        {
            await meter.StartLoadAsync(SteadyLoad.Named(one.Load), cancellation);

            // The service's start would disturb the first window.
            await Patience.UntilAsync(
                "the service", async token => await service.TryGetStatusAsync(token) is not null, cancellation);
            await meter.CatchUpAsync(cancellation);
            foreach (var setup in setups)
            {
                Console.Error.WriteLine($"{one}, {setup.Name}");
                var result = await new OverheadRun(meter, service, setup, pairs).RunAsync(cancellation);
                Console.Error.WriteLine($"  Slowdown {result.Slowdown}");
                File.WriteAllText($"{prefix}-{setup.Name}.json", JsonSerializer.Serialize(result));
                rows.Add(new OverheadRow(one, setup, result));
            }

            await meter.StopLoadAsync(cancellation);
            return rows;
        }
        finally
        {
            File.WriteAllLines($"{prefix}.timeline.tsv", [Usage.Header, .. meter.Totals.Select(row => row.ToRow())]);
            File.WriteAllLines($"{prefix}.agent.log", meter.Log);
            File.WriteAllText($"{prefix}.service.log", service.Log);
        }
    }
}
