using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Balancer.Agent.Sensing;
using Balancer.Curves.Stacks;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Cli;

/// <summary>
/// The options that the agent and its probe share. Each saving can be switched off to see its worth.
/// </summary>
internal sealed class TuningOptions
{
    private readonly Option<string> _stack = Choice("--stack", "The LRU stack", "tree", "list");
    private readonly Option<string> _hotSet = Choice("--hot-set", "Off lifts the CPU budget", "on", "off");
    private readonly Option<string> _tracking = Choice(
        "--tracking", "Whether tracking sleeps, and whether its threshold adapts", "adaptive", "fixed", "always");

    private readonly Option<string> _counter = Choice(
        "--counter", "What wakes tracking; software stands in for a missing one", "dtlb", "l1", "l2", "software");

    private readonly Option<string> _source = Choice(
        "--source", "What watches mapped memory", "auto", "idle", "damon", "referenced");

    private readonly Option<double> _threshold = Number(
        "--threshold", "The relative change that wakes tracking", new TrackingPolicy().Threshold, 0.01, 1);

    private readonly Option<double> _cpuBudget = Number(
        "--cpu-budget", "The share of one CPU for counting referenced bits", SensorOptions.DefaultCpuBudget, 0.0001, 1);

    private readonly Option<double> _samples = Number(
        "--samples", "The most pages sampled of each kind; more above 16 GiB", SamplePlan.LeastSamples, 256, 32768);

    public static Option<double> Number(string name, string description, double usual, double least, double most)
    {
        return new(name) { Description = description, DefaultValueFactory = _ => usual, CustomParser = Parse };

        double Parse(ArgumentResult result)
        {
            var isNumber = double.TryParse(result.Tokens[0].Value, CultureInfo.InvariantCulture, out var number);
            if (!(isNumber && number >= least && number <= most))
            {
                result.AddError($"{name} takes a number from {least} to {most}.");
            }

            return number;
        }
    }

    public void AddTo(Command root)
    {
        Option[] options = [_tracking, _threshold, _counter, _hotSet, _cpuBudget, _stack, _source, _samples];
        foreach (var option in options)
        {
            option.Recursive = true;
            root.Add(option);
        }
    }

    public SensorOptions Sensors(ParseResult line) => new()
    {
        Samples = line.GetResult(_samples) is { Implicit: false } ? (int)line.GetValue(_samples) : null,
        CpuBudget = line.GetValue(_hotSet) == "on" ? line.GetValue(_cpuBudget) : null,
        NewStack = line.GetValue(_stack) == "list" ? () => new ListStack() : () => new TreeStack(),
        MappedSource = Enum.Parse<MappedSource>(line.GetRequiredValue(_source), ignoreCase: true),
        Counter = line.GetValue(_counter) switch
        {
            "dtlb" => PerfEvent.DtlbMisses,
            "l1" => PerfEvent.L1References,
            "l2" => PerfEvent.L2Misses,
            _ => null,
        },
    };

    /// <param name="usual">The mode to use unless the command line names one.</param>
    public TrackingPolicy Policy(ParseResult line, TrackingMode usual) => new(
        line.GetResult(_tracking) is { Implicit: false }
            ? Enum.Parse<TrackingMode>(line.GetRequiredValue(_tracking), ignoreCase: true)
            : usual,
        line.GetValue(_threshold));

    /// <summary>An option that takes one of some words, the first by default.</summary>
    public static Option<string> Choice(string name, string description, params string[] words) =>
        new Option<string>(name) { Description = description, DefaultValueFactory = _ => words[0] }
            .AcceptOnlyFromAmong(words);
}
