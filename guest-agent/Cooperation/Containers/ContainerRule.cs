using System.Globalization;
using Balancer.Agent.Linux.Cgroups;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Cooperation.Containers;

/// <summary>What the guest's owner asks for one cgroup.</summary>
/// <param name="Name">Its path below the root.</param>
internal sealed record ContainerRule(string Name)
{
    private const int HighestPriority = 1_000_000;

    public ByteSize Guarantee { get; init; }

    public ByteSize? Limit { get; init; }

    public int Priority { get; init; } = VmSettings.DefaultShares;

    /// <summary>Whether it keeps only the page cache that it reuses.</summary>
    public bool KeepsOnlyReused { get; init; }

    /// <param name="text">Such as "system.slice/db.service,guarantee=2G,priority=2000".</param>
    /// <exception cref="FormatException">The message says what is wrong.</exception>
    public static ContainerRule Parse(string text)
    {
        var parts = text.Split(',', StringSplitOptions.TrimEntries);
        var rule = parts.Skip(1).Aggregate(new ContainerRule(NameIn(parts[0])), With);
        return rule.Guarantee > rule.Limit
            ? throw new FormatException($"The guarantee ({rule.Guarantee}) is above the limit ({rule.Limit}).")
            : rule;
    }

    private static string NameIn(string path)
    {
        var name = (path.StartsWith($"{Cgroup.UsualRoot}/", StringComparison.Ordinal)
            ? path[Cgroup.UsualRoot.Length..]
            : path).Trim('/');
        return name.Split('/').Any(part => part is "" or "." or "..") || name.Any(char.IsControl)
            ? throw new FormatException("It must start with the path of a cgroup, such as system.slice/db.service.")
            : name;
    }

    private static ContainerRule With(ContainerRule rule, string setting) =>
        setting.Split('=', 2, StringSplitOptions.TrimEntries) switch
        {
            ["guarantee", var size] => rule with { Guarantee = Quantities.ParseSize(size) },
            ["limit", var size] => rule with { Limit = Quantities.ParseSize(size) },
            ["priority", var text] when int.TryParse(text, CultureInfo.InvariantCulture, out var priority)
                && priority is > 0 and <= HighestPriority => rule with { Priority = priority },
            ["cache", var kept and ("reused" or "all")] => rule with { KeepsOnlyReused = kept == "reused" },
            _ => throw new FormatException(
                $"\"{setting}\" is not guarantee=SIZE, limit=SIZE, priority=1..{HighestPriority} or cache=reused|all."),
        };
}
