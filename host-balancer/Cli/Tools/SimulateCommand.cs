using System.CommandLine;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Output;
using Balancer.Simulation.Running;
using Balancer.Simulation.ScenarioFiles;
using Balancer.UserText;

namespace Balancer.Host.Cli.Tools;

/// <summary><c>vmbal simulate</c>: tries a host without touching one.</summary>
internal sealed class SimulateCommand
{
    private const string AllPolicies = "all";

    private readonly Argument<string> _scenario = new("SCENARIO") { Description = "A TOML file of VMs and loads" };
    private readonly Option<string[]> _policies = new("--policy", "-p")
    {
        Description = $"Policies to run, parted by commas: {string.Join(", ", Policies.All)}, or {AllPolicies}",
        DefaultValueFactory = _ => [Policies.Fixed, Policies.Vmbal],
    };

    private readonly Option<int> _seed = new("--seed")
    {
        Description = "Seeds the loads and the random offsets",
        DefaultValueFactory = _ => 1,
    };

    private readonly Option<string?> _plot = new("--plot") { Description = "Also draw the runs in this SVG file" };
    private readonly Option<bool> _moves = new("--moves") { Description = "List vmbal's moves with their reasons" };
    private readonly Option<bool> _json = new("--json") { Description = "Print every second's figures as JSON" };

    public static Command Create()
    {
        var self = new SimulateCommand();
        var command = new Command("simulate", "Run vmbal and other policies on simulated guests.")
        {
            self._scenario, self._policies, self._seed, self._plot, self._moves, self._json,
        };
        command.SetAction(self.RunAsync);
        return command;
    }

    private static IEnumerable<string> PoliciesNamed(string name) =>
        name == AllPolicies ? Policies.All
        : Policies.All.Contains(name) ? [name]
        : throw new CommandException(
            $"There is no policy \"{name}\".{Suggestion.For(name, Policies.All)} Run 'vmbal simulate --help' for all.",
            ExitCode.BadUsage);

    /// <summary>With its value forgotten, --plot takes the first of several scenarios for one.</summary>
    private static bool MayHoldAPlot(string path) =>
        path.EndsWith(".svg", StringComparison.OrdinalIgnoreCase)
        || (File.Exists(path) ? File.ResolveLinkTarget(path, true) ?? new FileInfo(path) : null)
            is not FileInfo { Exists: true, Length: > 0 }
        || File.ReadLines(path).First().StartsWith("<svg", StringComparison.Ordinal);

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var output = parsed.InvocationConfiguration.Output;
        var names = parsed.GetRequiredValue(_policies)
            .SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries));
        var policies = names.SelectMany(PoliciesNamed).Distinct().ToList();
        var scenario = ScenarioReader.Load(parsed.GetRequiredValue(_scenario), parsed.InvocationConfiguration.Error);
        var (seed, plotPath) = (parsed.GetValue(_seed), parsed.GetValue(_plot));
        if (plotPath is not null && (plotPath == "" || Directory.Exists(plotPath)))
        {
            throw new CommandException("--plot needs the name of a file.", ExitCode.BadUsage);
        }

        if (plotPath is not null && !MayHoldAPlot(plotPath))
        {
            throw new CommandException(
                $"--plot would overwrite {plotPath}, which is no SVG file. Give a name that ends in .svg.",
                ExitCode.BadUsage);
        }

        if (plotPath is not null && !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(plotPath))))
        {
            throw new CommandException($"{plotPath}: no such directory");
        }

        // On another thread, so that this one returns and Ctrl-C is heard.
        var results = await Task.Run(
            () => policies.ConvertAll(policy => Simulator.Run(scenario, policy, seed, cancellation)), cancellation);
        if (parsed.GetValue(_json))
        {
            output.WriteLine(SimulationJson.Of(scenario, seed, results));
        }
        else
        {
            SimulationText.Write(output, scenario, results, parsed.GetValue(_moves));
        }

        if (plotPath is not null)
        {
            await File.WriteAllTextAsync(plotPath, SimulationSvg.Draw(scenario, results), cancellation);
        }
    }
}
