using System.CommandLine;
using System.CommandLine.Parsing;
using Balancer.Load.Patterns;
using Balancer.Load.Targets;

namespace Balancer.Load;

internal sealed class LoadCommand : RootCommand
{
    private const int BytesPerKiB = 1024;

    private readonly Argument<LoadKind> _kind = new("kind") { Description = "What the load works on" };
    private readonly Argument<Phase[]> _phases = new("phases")
    {
        Description = "SECONDS:MIB:RATE for each phase; RATE is operations a second, or max",
        Arity = ArgumentArity.OneOrMore,
        CustomParser = ParsePhases,
    };

    private readonly Option<PatternKind> _pattern = new("--pattern") { Description = "Default: uniform" };
    private readonly Option<double> _hotSize = Fraction("--hot-size", "Hot part of the set", Pattern.DefaultHotSize);
    private readonly Option<double> _hotShare = Fraction("--hot-share", "Its references", Pattern.DefaultHotShare);
    private readonly Option<string> _path = new("--path") { Description = "A file, or a directory of equal files" };
    private readonly Option<int> _hold = new("--hold") { Description = "MiB to fill, if more than the largest set" };
    private readonly Option<int?> _fixed = new("--fixed") { Description = "MiB of a cache that is not elastic" };
    private readonly Option<bool> _mixed = new("--mixed") { Description = "A quarter of a cache's blocks are dear" };
    private readonly Option<int> _cost = Positive("--cost", "Milliseconds to make a cache's block", 2);
    private readonly Option<int> _length = Positive("--length", "KiB an operation, a multiple of 4", 4);
    private readonly Option<int> _processes = Positive("--processes", "Processes that share sets and rates", 1);
    private readonly Option<int> _seed = Positive("--seed", "Seed of the references", 1);
    private readonly Option<bool> _huge = new("--huge") { Description = "Ask for transparent huge pages" };
    private readonly Option<bool> _write = new("--write") { Description = "Write as well as read" };
    private readonly Option<bool> _lazy = new("--lazy") { Description = "Do not fill memory first" };
    private readonly Option<bool> _wait = new("--wait") { Description = "Once ready, wait for a line of input" };
    private readonly Option<int?> _worker = new("--worker") { Hidden = true };

    public LoadCommand()
        : base("A load with a known working set. Prints the work done and offered once a second.")
    {
        Arguments.Add(_kind);
        Arguments.Add(_phases);
        Option[] options =
        [
            _pattern, _hotSize, _hotShare, _path, _hold, _length, _processes, _seed, _huge, _write, _lazy, _wait,
            _fixed, _mixed, _cost, _worker,
        ];
        Array.ForEach(options, Options.Add);
        SetAction(Run);
    }

    private int Run(ParseResult result)
    {
        var options = Bind(result);
        if (FindProblem(options) is { } problem)
        {
            Console.Error.WriteLine(problem);
            return 2;
        }

        try
        {
            var isWorker = result.GetValue(_worker) is not null;
            var run = Prepare(options, isWorker);
            Console.WriteLine(WorkSample.ReadyLine);
            if ((isWorker || result.GetValue(_wait)) && Console.ReadLine() is null)
            {
                return 1;
            }

            foreach (var sample in run())
            {
                Console.WriteLine(sample.ToString());
            }

            return 0;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Console.Error.WriteLine(error.Message);
            return 1;
        }
    }

    private static string? FindProblem(LoadOptions options) => options switch
    {
        { Kind: not (LoadKind.Anon or LoadKind.Cache), Path: null } => "This kind of load needs --path.",
        { Kind: LoadKind.Mapped } when Directory.Exists(options.Path) => "A mapped load takes one file.",
        _ when options.UnitBytes % LoadOptions.BytesPerPage != 0 => "--length must be a multiple of 4.",
        _ => null,
    };

    private static Func<IEnumerable<WorkSample>> Prepare(LoadOptions options, bool isWorker)
    {
        if (options is { Path: not null, Kind: not LoadKind.Redis } && !isWorker)
        {
            DataFiles.Prepare(options.Path, options.TotalBytes);
        }

        if (options.Processes > 1 && !isWorker)
        {
            var group = new WorkerGroup(Environment.GetCommandLineArgs()[1..], options.Processes);
            return () => group.Run(options.Phases.Sum(phase => phase.Seconds));
        }

        ITarget target = options.Kind switch
        {
            LoadKind.Anon => MappedMemory.Anonymous(options),
            LoadKind.Mapped => MappedMemory.OfFile(options, options.Path!),
            LoadKind.Cache => new CachedBlocks(options),
            LoadKind.Redis => new RedisBlocks(options, options.Path!),
            _ => new ReadFiles(options, options.Path!),
        };
        target.Fill();
        return () => new Pacer(options, target, TimeProvider.System).Run();
    }

    private LoadOptions Bind(ParseResult result)
    {
        var kind = result.GetValue(_kind);
        var pattern = kind == LoadKind.Stream ? PatternKind.Loop : result.GetValue(_pattern);
        return new LoadOptions
        {
            Kind = kind,
            Pattern = new Pattern(pattern, result.GetValue(_hotSize), result.GetValue(_hotShare)),
            Phases = result.GetRequiredValue(_phases),
            Path = result.GetValue(_path),
            HoldMiB = result.GetValue(_hold),
            FixedBytes = (long?)result.GetValue(_fixed) * BytesPerKiB * BytesPerKiB,
            BlockCost = TimeSpan.FromMilliseconds(result.GetValue(_cost)),
            HasMixedCosts = result.GetValue(_mixed),
            UnitBytes = result.GetValue(_length) * BytesPerKiB,
            HugePages = result.GetValue(_huge),
            Writes = result.GetValue(_write),
            Lazy = result.GetValue(_lazy),
            Seed = result.GetValue(_seed),
            Processes = result.GetValue(_processes),
            Worker = result.GetValue(_worker) ?? 0,
        };
    }

    private static Phase[] ParsePhases(ArgumentResult result)
    {
        foreach (var token in result.Tokens.Where(token => Phase.Parse(token.Value) is null))
        {
            result.AddError($"'{token.Value}' is not a phase such as 60:300:50000 or 60:300:max.");
        }

        return [.. result.Tokens.Select(token => Phase.Parse(token.Value)).OfType<Phase>()];
    }

    private static Option<int> Positive(string name, string description, int standard) =>
        Checked(name, description, standard, value => value > 0, "above 0");

    private static Option<double> Fraction(string name, string description, double standard) =>
        Checked(name, description, standard, value => value is > 0 and < 1, "between 0 and 1");

    private static Option<T> Checked<T>(string name, string description, T standard, Func<T, bool> valid, string range)
        where T : struct, IParsable<T> => new(name)
        {
            Description = description,
            DefaultValueFactory = _ => standard,
            CustomParser = result =>
            {
                if (!T.TryParse(result.Tokens[0].Value, provider: null, out var value) || !valid(value))
                {
                    result.AddError($"{name} must be a number {range}.");
                }

                return value;
            },
        };
}
