using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text.Json.Nodes;
using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.WorkingSets;

/// <summary>Pace is the share of its offered work that the load did; the probe is the agent's whole answer.</summary>
internal sealed record WorkingSetResult(
    string Kernel, string Group, string Case, double TrueMiB, double MeasuredMiB, double? Pace, JsonNode Probe)
{
    public double Error => (MeasuredMiB / TrueMiB) - 1;
}

/// <summary>./dev bench working-set: what the agent measures against what the load is known to need.</summary>
internal sealed class WorkingSetCommand() : GuestBenchmark<WorkingSetCase, WorkingSetResult>(
    "working-set",
    "The agent's working set against the known one, in real guests",
    [.. PatternCases.All, .. ProgramCases.All, .. ConditionCases.All])
{
    private const double WorstError = 0.10;
    private const double WorstMeanError = 0.05;

    protected override string[] Columns =>
        ["Kernel", "Case", "True MiB", "Measured MiB", "Error", "Confidence", "Pace"];

    protected override async IAsyncEnumerable<WorkingSetResult> MeasureAsync(
        LabGuest guest, WorkingSetCase one, [EnumeratorCancellation] CancellationToken cancellation)
    {
        await guest.ResetMemoryAsync(cancellation);
        var size = one.Room is { } room ? await guest.ReadUnavailableAsync(cancellation) + room : guest.Spec.Memory;
        var job = await GuestJob.StartAsync(guest, one.Load, cancellation);
        await guest.Balloon.ResizeAsync(size, cancellation);
        await guest.Shell.RunAsync(one.Check, cancellation);

        // The probe's standard error is shown only if it fails, since it would spoil the JSON.
        var probe = JsonNode.Parse(await guest.Shell.RunAsync(
            $"vmbal-agent probe --json --seconds {one.Seconds} 2>/run/probe.log || ! cat /run/probe.log",
            cancellation))!;
        var pace = PaceOf(await job.StopAsync(cancellation));
        var measured = new ByteSize(long.Parse((string)probe["workingSetBytes"]!, CultureInfo.InvariantCulture));
        yield return new(guest.Spec.KernelName, one.Group, one.Name, one.Truth().MiB, measured.MiB, pace, probe);
        await guest.Shell.RunAsync(one.CleanUp, cancellation);
    }

    protected override string[] ToRow(WorkingSetResult result) =>
    [
        result.Kernel,
        result.Case,
        $"{result.TrueMiB:0}",
        $"{result.MeasuredMiB:0}",
        $"{result.Error:+0.0%;-0.0%;0.0%}",
        $"{(double)result.Probe["confidence"]!:0.00}",
        result.Pace is { } pace ? $"{pace:0%}" : "-",
    ];

    protected override IEnumerable<string> Summarise(IReadOnlyList<WorkingSetResult> results) =>
        from result in results
        group Math.Abs(result.Error) by result.Group into errors
        select $"Error over the {errors.Key}: mean {errors.Average():0.0%}, worst {errors.Max():0.0%}.";

    protected override IEnumerable<string> FindShortfalls(IReadOnlyList<WorkingSetResult> results)
    {
        var cases = results.Where(result => Math.Abs(result.Error) > WorstError)
            .Select(result => $"{result.Case} on {result.Kernel} is off by more than {WorstError:0%}.");
        var means = results.GroupBy(result => result.Group)
            .Where(group => group.Average(result => Math.Abs(result.Error)) > WorstMeanError)
            .Select(group => $"The mean error over the {group.Key} is above {WorstMeanError:0%}.");
        return cases.Concat(means);
    }

    private static double? PaceOf(string log)
    {
        WorkSample[] seconds = [.. log.Split('\n').Select(WorkSample.Parse).OfType<WorkSample>()];
        return seconds.Length == 0 ? null : (double)seconds.Sum(one => one.Done) / seconds.Sum(one => one.Offered);
    }
}
