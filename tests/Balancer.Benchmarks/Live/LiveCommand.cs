using System.CommandLine;
using System.Globalization;
using Balancer.Benchmarks.Drills;
using Balancer.Benchmarks.Guests;
using Balancer.Benchmarks.Tracking;
using Balancer.Core.Sizes;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Microsoft.Extensions.Logging.Abstractions;
using GuestAgent = Balancer.Lab.Product.GuestAgent;

namespace Balancer.Benchmarks.Live;

/// <summary>./dev bench live: the agent with its defaults, beside slow loads, changing loads and servers.</summary>
internal sealed class LiveCommand : Command
{
    private const double LongestGapSeconds = 3;
    private const double WorstMeanError = 0.05;
    private const string QuickCase = "phases-70s-anon";

    private static readonly ByteSize KeptFree = ByteSize.FromGiB(4);

    private static readonly string[] Columns =
    [
        "Case", "True MiB", "Measured MiB", "Error", "Confidence", "Too small, s", "Time on", "Gap, s", "Pace",
        "Slowdown",
    ];

    private readonly Option<bool> _quick = new("--quick") { Description = $"Only {QuickCase}" };
    private readonly Option<bool> _again = new("--again") { Description = "Run cases that have a saved result too" };
    private readonly Option<string[]> _kernels =
        CaseOptions.Choice("--kernel", $"Default: {Kernel.Default}", Kernel.Names);

    private readonly Option<string[]> _names =
        CaseOptions.Choice("--case", "Default: all", LiveCases.All.Select(one => one.Name));

    private readonly Option<string> _output = new("--output")
    {
        Description = "Where each result is kept, with its reports",
        DefaultValueFactory = _ => Path.Combine(LabPaths.Artifacts, "bench", "live"),
    };

    public LiveCommand()
        : base("live", "The agent as it runs in service: slow reuse, phases and servers, on real guests")
    {
        Array.ForEach<Option>([_quick, _again, _kernels, _names, _output], Options.Add);
        SetAction(RunAsync);
    }

    private static ByteSize AvailableMemory() => ByteSize.FromKiB(long.Parse(
        File.ReadLines("/proc/meminfo").First(line => line.StartsWith("MemAvailable:", StringComparison.Ordinal))
            .Split(' ', StringSplitOptions.RemoveEmptyEntries)[1],
        CultureInfo.InvariantCulture));

    /// <summary>Most cases are nearly idle, so as many run side by side as the host has room for.</summary>
    private static async Task RunAllAsync(List<LiveCase> waiting, Func<LiveCase, Task> run)
    {
        var (memory, processors) = (AvailableMemory() - KeptFree, Environment.ProcessorCount - 0.5);
        var running = new Dictionary<Task, LiveCase>();
        while (waiting.Count + running.Count > 0)
        {
            if (waiting.Find(one => running.Count == 0 || Fits([.. running.Values, one])) is { } next)
            {
                waiting.Remove(next);
                running[run(next)] = next;
                continue;
            }

            var ended = await Task.WhenAny(running.Keys);
            running.Remove(ended);
            await ended;
        }

        bool Fits(LiveCase[] cases) =>
            cases.Sum(one => one.HostMemory.MiB) <= memory.MiB && cases.Sum(one => one.Processor) <= processors;
    }

    /// <param name="filling">Held while a guest fills its memory, which takes a whole processor.</param>
    private static async Task<LiveResult> MeasureAsync(
        LiveCase one, AgentHub hub, SemaphoreSlim filling, CancellationToken cancellation)
    {
        await using var guest = await InTurnAsync(() => LabGuest.BootAsync(one.Spec, cancellation));
        var run = await InTurnAsync(() => one.PrepareAsync(guest, cancellation));
        var (agent, log) = (new GuestAgent(guest), new ReportLog(hub, one.Title));
        hub.Watch(one.Title, new AgentChannels { SerialSocket = guest.AgentSocket });
        await agent.StartAsync(cancellation);
        await Patience.UntilAsync("the first report", _ => Task.FromResult(log.HasBegun), cancellation);
        Console.Error.WriteLine($"{one.Title} has started");
        var result = await run(log);
        hub.Unwatch(one.Title);
        return result with { Log = $"{result.Log}\n{await agent.ReadLogAsync(cancellation)}".Trim() };

        async Task<T> InTurnAsync<T>(Func<Task<T>> step)
        {
            await filling.WaitAsync(cancellation);
            try
            {
                return await step();
            }
            finally
            {
                filling.Release();
            }
        }
    }

    private static bool CanRun(LiveCase one)
    {
        var absent = one.Spec.Directories.FirstOrDefault(directory => !Directory.Exists(directory));
        var reason = absent is null ? Kernel.WhyMissing(one.Spec.KernelName) : $"there is no {absent}.";
        if (reason is not null)
        {
            Console.WriteLine($"Skipped {one.Title}: {reason}");
        }

        return reason is null;
    }

    private static string[] ToRow(LiveCase one, LiveResult result) =>
    [
        one.Title,
        $"{result.TrueMiB:0}",
        $"{result.MeasuredMiB:0}",
        $"{result.Error:+0.0%;-0.0%;0.0%}",
        $"{result.Confidence:0.00}",
        $"{result.TooSmallSeconds:0}",
        $"{result.TimeOn:0.0%}",
        $"{result.LongestGap:0.00}",
        $"{result.Pace:0%}",
        $"{result.Slowdown:0.0%}",
    ];

    private static IEnumerable<string> FindShortfalls(List<(LiveCase Case, LiveResult Result)> rows)
    {
        foreach (var (one, result) in rows)
        {
            string[] late = result.LongestGap > LongestGapSeconds ? [$"was silent for over {LongestGapSeconds} s"] : [];
            foreach (var shortfall in one.FindShortfalls(result).Concat(late))
            {
                yield return $"{one.Title} {shortfall}.";
            }
        }

        var errors = rows.Where(row => row.Case is ReuseCase).Select(row => Math.Abs(row.Result.Error!.Value));
        if (errors.DefaultIfEmpty().Average() > WorstMeanError)
        {
            yield return $"The mean error over the loops is above {WorstMeanError:0%}.";
        }
    }

    private async Task<int> RunAsync(ParseResult arguments, CancellationToken cancellation)
    {
        var saved = new SavedResults(arguments.GetRequiredValue(_output));
        var (cases, failures) = (Choose(arguments), new List<string>());
        LiveResult? Saved(LiveCase one) => saved.Find<LiveResult>(one.Title, runsProduct: true);

        using var filling = new SemaphoreSlim(1);
        await using var hub = await AgentHub.StartAsync(TimeProvider.System, NullLoggerFactory.Instance, cancellation);
        await RunAllAsync(cases.FindAll(one => arguments.GetValue(_again) || Saved(one) is null), async one =>
        {
            try
            {
                var result = await MeasureAsync(one, hub, filling, cancellation);
                saved.Save(one.Title, runsProduct: true, result);
                Console.Error.WriteLine(string.Join(", ", ToRow(one, result)));
            }
            catch (LabException error)
            {
                Console.Error.WriteLine($"{one.Title} failed: {error.Message}");
                lock (failures)
                {
                    failures.Add($"{one.Title} failed.");
                }
            }
        });

        var rows = (from one in cases let result = Saved(one) where result is not null select (one, result)).ToList();
        MarkdownTable.Write(
            Console.Out,
            Columns,
            rows.Select(row => ToRow(row.one, row.result)));
        List<string> shortfalls = [.. failures, .. FindShortfalls(rows)];
        var origin = $"On {(QemuArguments.UsesKvm ? "KVM" : "emulated CPUs")}. Reports and logs: {saved.Directory}";
        Array.ForEach(["", origin, .. shortfalls], Console.WriteLine);
        return shortfalls.Count == 0 ? 0 : 1;
    }

    private List<LiveCase> Choose(ParseResult arguments)
    {
        var names = arguments.GetValue(_names) is [_, ..] named ? named : arguments.GetValue(_quick) ? [QuickCase] : [];
        var kernels = arguments.GetValue(_kernels) is [_, ..] chosen ? chosen : [Kernel.Default];
        return
        [
            .. from one in LiveCases.All
               where names.Length == 0 || names.Contains(one.Name)
               from kernel in kernels.Distinct()
               let onKernel = one with { Spec = one.Spec with { KernelName = kernel } }
               where CanRun(onKernel)
               select onKernel,
        ];
    }
}
