using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Simulation.Scenarios;
using Balancer.Traces.Formats;
using Balancer.UserText.Toml;

namespace Balancer.Simulation.ScenarioFiles;

/// <summary>Reads the keys of a VM that say what it does.</summary>
/// <param name="memory">The VM's, or null if that is missing or wrong.</param>
internal sealed partial class WorkloadReader(ConfigSection vm, ByteSize? memory, string baseDirectory)
{
    /// <summary>How far a load may reach, in multiples of its VM's memory.</summary>
    public const int Reach = 16;

    public static readonly string[] PhaseKeys = ["duration", "set", "drift_to", "rate"];

    public static readonly string[] Keys =
    [
        "load", "pattern", "hot_size", "hot_share", "hold", "operation_size", "operation_time", "trace",
        "trace_format", "trace_column", "offset", "phases",
    ];

    private const int MostPhases = 1000;
    private const int MostRate = 100_000_000;
    private const int MostOperationKiB = 1024;
    private const int ShortestDriftStep = 5;
    private const int MostDriftSteps = 64;

    /// <param name="seconds">The scenario's duration, which a lone phase has unless it says otherwise.</param>
    public Workload Read(int seconds)
    {
        var kind = vm.Read("load", ScenarioValues.Choice<LoadKind>, LoadKind.Anon);
        var pattern = vm.Read("pattern", ScenarioValues.Choice<AccessPattern>, Workload.DefaultPattern(kind));
        var isPlain = kind is LoadKind.Anon or LoadKind.Read;
        RejectUnless(vm, isPlain, "is for the loads \"anon\" and \"read\"", "pattern", "trace");
        RejectUnless(vm, pattern == AccessPattern.HotCold, "is for pattern = \"hotcold\"", "hot_size", "hot_share");
        RejectUnless(vm, vm.Has("trace"), "needs a trace", "trace_format", "trace_column");
        RejectUnless(vm, !vm.Has("trace"), "cannot go with a trace", "pattern", "hold", "operation_size");

        var trace = ReadTrace();
        return new Workload(kind, ReadPhases(seconds, trace))
        {
            Pattern = pattern,
            HotSize = vm.Read("hot_size", ScenarioValues.Part, Workload.DefaultHotSize),
            HotShare = vm.Read("hot_share", ScenarioValues.Part, Workload.DefaultHotShare),
            Trace = trace,
            Hold = ReadSet(vm, "hold") ?? ByteSize.Zero,
            PagesPerOperation = vm.Read("operation_size", ParsePages, 1),
            OperationSeconds = vm.Read<double?>("operation_time", text => ScenarioValues.ShortTime(text), null),
            OffsetSeconds = vm.Read("offset", ParseOffset, 0),
        };
    }

    private static void RejectUnless(ConfigSection section, bool applies, string reason, params string[] keys)
    {
        foreach (var key in keys.Where(key => !applies && section.Has(key)))
        {
            section.Reject(key, $"{key} {reason}.");
        }
    }

    private static int? ParseOffset(string text) => text.Trim().Equals("random", StringComparison.OrdinalIgnoreCase)
        ? null
        : ScenarioValues.WholeSeconds(text, least: 0);

    // The sizes of the configuration start at 1 MiB, which is where these end.
    private static int ParsePages(string text) =>
        int.TryParse(Kibibytes().Match(text.Trim()).Groups[1].ValueSpan, out var kib)
        && kib is > 0 and <= MostOperationKiB && ByteSize.FromKiB(kib).Pages is var pages && double.IsInteger(pages)
            ? (int)pages
            : throw new FormatException($"\"{text}\" is not a multiple of 4KiB, up to {MostOperationKiB}KiB.");

    [GeneratedRegex(@"^([0-9]+)\s*ki?b?$", RegexOptions.IgnoreCase)]
    private static partial Regex Kibibytes();

    private static IEnumerable<LoadPhase> Drifting(LoadPhase phase, ByteSize to)
    {
        var steps = Math.Clamp(phase.Seconds / ShortestDriftStep, Math.Min(phase.Seconds, 2), MostDriftSteps);
        return Enumerable.Range(0, steps).Select(step => new LoadPhase(
            (phase.Seconds * (step + 1) / steps) - (phase.Seconds * step / steps),
            ByteSize.FromMiB(Math.Round(double.Lerp(phase.Set.MiB, to.MiB, (double)step / Math.Max(steps - 1, 1)))),
            phase.Rate));
    }

    private List<LoadPhase> ReadPhases(int seconds, SampledTrace? trace)
    {
        var tables = vm.Sections("phases");
        if (tables.Count is 0 or > MostPhases)
        {
            const string Example = "phases = [{ set = \"300MiB\", rate = 40000 }]";
            vm.Reject("phases", $"A VM has from 1 to {MostPhases} phases, as in {Example}.");
            return [new LoadPhase(seconds, ByteSize.Zero, 0)];
        }

        var phases = new List<LoadPhase>();
        foreach (var table in tables)
        {
            table.Require("rate", "40000");
            RejectUnless(table, !vm.Has("trace"), "cannot go with a trace", "set", "drift_to");
            if (!vm.Has("trace"))
            {
                table.Require("set", "\"300MiB\"");
            }

            if (tables.Count > 1)
            {
                table.Require("duration", "\"60s\"");
            }

            var phase = new LoadPhase(
                table.Read("duration", text => ScenarioValues.WholeSeconds(text, least: 1), seconds),
                trace?.Extent ?? ReadSet(table, "set") ?? ByteSize.Zero,
                table.Read("rate", text => ConfigValues.Integer(text, 0, MostRate), 0));
            phases.AddRange(ReadSet(table, "drift_to") is { } to ? Drifting(phase, to) : [phase]);
        }

        return phases;
    }

    private ByteSize? ReadSet(ConfigSection section, string key) => section.Read<ByteSize?>(
        key,
        text => Quantities.ParseSize(text) is var size && size > memory * Reach
            ? throw new FormatException($"\"{text}\" is more than {Reach} times the VM's memory.")
            : size,
        null);

    private SampledTrace? ReadTrace()
    {
        var column = vm.Read<string?>("trace_column", text => text, null);
        var standard = column is null ? TraceFormat.Lines : TraceFormat.Csv;
        var name = vm.Read<string?>("trace_format", text => ScenarioValues.OneOf(text, TraceFormat.Names), null);
        RejectUnless(vm, (name ?? standard) == TraceFormat.Csv, "is for trace_format = \"csv\"", "trace_column");
        if (memory is not { } size || (name is null && vm.Has("trace_format")))
        {
            return null;
        }

        var format = new TraceFormat(name ?? standard, column, Separator: null, IsRaw: false);
        return vm.Read(
            "trace", text => TraceSampling.Read(ConfigValues.FullPath(text, baseDirectory), format, size), null);
    }
}
