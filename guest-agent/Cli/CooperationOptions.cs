using System.CommandLine;
using System.CommandLine.Parsing;
using Balancer.Agent.Cooperation;
using Balancer.Agent.Cooperation.Containers;
using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;

namespace Balancer.Agent.Cli;

/// <summary>The options for elastic applications and containers. All are off by default, and only for Linux.</summary>
internal sealed class CooperationOptions
{
    private readonly Option<bool> _severity = new("--severity")
    {
        Description = "Publish the price of memory to applications, and pass their demand to the host",
    };

    private readonly Option<bool> _finds = new("--containers")
    {
        Description = "Measure the largest cgroups too",
        Recursive = true,
    };

    private readonly Option<ContainerRule[]> _rules = new("--container")
    {
        Description = "Measure and manage a cgroup: PATH[,guarantee=SIZE][,limit=SIZE][,priority=N][,cache=reused]",
        HelpName = "RULE",
        Recursive = true,
        CustomParser = ParseRules,
    };

    public void AddTo(Command root) =>
        Array.ForEach<Option>(OperatingSystem.IsLinux() ? [_severity, _finds, _rules] : [], root.Add);

    public SensorOptions Over(SensorOptions sensors, ParseResult line) => !OperatingSystem.IsLinux()
        ? sensors
        : sensors with
        {
            FindsContainers = line.GetValue(_finds),
            NamedContainers = [.. (line.GetValue(_rules) ?? []).Select(rule => rule.Name)],
        };

    public Cooperator? Start(ParseResult line) =>
        OperatingSystem.IsLinux() ? Cooperator.Start(line.GetValue(_severity), line.GetValue(_rules) ?? []) : null;

    private static ContainerRule[] ParseRules(ArgumentResult result)
    {
        var rules = new List<ContainerRule>();
        foreach (var text in result.Tokens.Select(token => token.Value))
        {
            try
            {
                var rule = ContainerRule.Parse(text);
                rules.Add(rules.Find(other => ContainerSet.Overlap(rule.Name, other.Name)) is { } other
                    ? throw new FormatException($"It overlaps {other.Name}.")
                    : rule);
            }
            catch (FormatException error)
            {
                result.AddError($"--container {text}: {error.Message}");
            }
        }

        if (rules.Count > ContainerReport.MostInReport)
        {
            result.AddError($"--container can be given at most {ContainerReport.MostInReport} times.");
        }

        return [.. rules];
    }
}
