using System.CommandLine;
using System.Text.Json;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;

namespace Balancer.Benchmarks.Guests;

/// <summary>One thing to measure in a guest.</summary>
internal abstract record GuestCase(string Name, GuestSpec Spec)
{
    /// <summary>Where a full run measures it. A case that is asked for by name runs on every chosen kernel.</summary>
    public string[] Kernels { get; init; } = Kernel.Names;

    /// <summary>Whether a quick run has it.</summary>
    public bool Quick { get; init; }

    /// <summary>Makes on the host what its guest's disk is to hold.</summary>
    public Func<CancellationToken, Task> Prepare { get; init; } = _ => Task.CompletedTask;
}

/// <summary>A benchmark of cases on each kernel. Booting is slow, so cases with one spec share a guest.</summary>
internal abstract class GuestBenchmark<TCase, TResult> : Command
    where TCase : GuestCase
{
    private readonly JsonSerializerOptions _json = new(JsonSerializerDefaults.Web) { WriteIndented = true };
    private readonly Option<bool> _quick = new("--quick") { Description = $"A few cases, on {Kernel.Default}" };
    private readonly Option<string[]> _kernels = Choice("--kernel", Kernel.Names);
    private readonly Option<string[]> _names;
    private readonly Option<string> _output;
    private readonly IReadOnlyList<TCase> _cases;

    protected GuestBenchmark(string name, string description, IReadOnlyList<TCase> cases)
        : base(name, description)
    {
        _cases = cases;
        _names = Choice("--case", [.. cases.Select(one => one.Name)]);
        _output = new Option<string>("--output")
        {
            Description = "The file for the raw results",
            DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", $"{name}.json"),
        };
        Array.ForEach<Option>([_quick, _kernels, _names, _output], Options.Add);
        SetAction(RunAsync);
    }

    protected abstract string[] Columns { get; }

    protected abstract IAsyncEnumerable<TResult> MeasureAsync(
        LabGuest guest, TCase one, CancellationToken cancellation);

    protected abstract string[] ToRow(TResult result);

    protected abstract IEnumerable<string> FindShortfalls(IReadOnlyList<TResult> results);

    /// <summary>Lines to print under the table.</summary>
    protected virtual IEnumerable<string> Summarise(IReadOnlyList<TResult> results) => [];

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var output = Path.GetFullPath(arguments.GetRequiredValue(_output));
        Directory.CreateDirectory(Path.GetDirectoryName(output)!);
        var (results, failures) = (new List<TResult>(), new List<string>());
        foreach (var cases in Schedule(arguments))
        {
            await Task.WhenAll(cases.Select(one => one.Prepare(cancellation)));
            var waiting = new Queue<TCase>(cases);
            while (waiting.Count > 0)
            {
                await using var guest = await LabGuest.BootAsync(cases.Key, cancellation);
                if (await MeasureUntilFailureAsync(guest, waiting, Keep, cancellation) is { } failure)
                {
                    Console.Error.WriteLine(failure);
                    failures.Add(failure);
                }
            }
        }

        MarkdownTable.Write(Console.Out, Columns, results.Select(ToRow));
        List<string> shortfalls = [.. failures, .. FindShortfalls(results)];
        var origin = $"On {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}. Raw results: {output}";
        Array.ForEach(["", .. Summarise(results), origin, .. shortfalls], Console.WriteLine);
        return shortfalls.Count == 0 ? 0 : 1;

        void Keep(TResult result)
        {
            results.Add(result);
            Console.Error.WriteLine(string.Join(", ", Columns.Zip(ToRow(result), (name, cell) => $"{name} {cell}")));
            File.WriteAllText(output, JsonSerializer.Serialize(results, _json));
        }
    }

    /// <summary>A failed case leaves its guest in an unknown state, so the cases after it need a new one.</summary>
    private async Task<string?> MeasureUntilFailureAsync(
        LabGuest guest, Queue<TCase> waiting, Action<TResult> keep, CancellationToken cancellation)
    {
        while (waiting.TryDequeue(out var one))
        {
            try
            {
                await foreach (var result in MeasureAsync(guest, one, cancellation))
                {
                    keep(result);
                }
            }
            catch (LabException error)
            {
                return $"{one.Name} on {guest.Spec.KernelName} failed: {error.Message}\n{guest.KernelLog}".Trim();
            }
        }

        return null;
    }

    private IEnumerable<IGrouping<GuestSpec, TCase>> Schedule(ParseResult arguments)
    {
        var quick = arguments.GetValue(_quick);
        var names = arguments.GetValue(_names) ?? [];
        string[] standardKernels = quick ? [Kernel.Default] : Kernel.Names;
        foreach (var kernel in arguments.GetValue(_kernels) is [_, ..] chosen ? chosen.Distinct() : standardKernels)
        {
            if (Kernel.WhyMissing(kernel) is { } reason)
            {
                Console.WriteLine($"Skipped: {reason}");
                continue;
            }

            var cases = _cases.Where(one => names.Length > 0
                ? names.Contains(one.Name)
                : one.Kernels.Contains(kernel) && (one.Quick || !quick));
            foreach (var group in cases.GroupBy(one => one.Spec with { KernelName = kernel }))
            {
                yield return group;
            }
        }
    }

    private static Option<string[]> Choice(string name, string[] values) =>
        new Option<string[]>(name) { Description = "Default: all", AllowMultipleArgumentsPerToken = true }
            .AcceptOnlyFromAmong(values);
}
