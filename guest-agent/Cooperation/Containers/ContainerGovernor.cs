using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Cooperation.Containers;

/// <summary>Carries out the plan for the named containers at each report, and undoes it at the end.</summary>
internal sealed class ContainerGovernor(IReadOnlyList<ContainerRule> rules, CgroupKnobs knobs) : IDisposable
{
    /// <returns>The report with what was set, what could not be, and a floor that holds the guarantees.</returns>
    public GuestReport Apply(GuestReport report)
    {
        var shares = ContainerPlan.Divide(report, rules).ToDictionary(share => share.Name);
        var wanted = KnobsFor(shares.Values);
        var set = knobs.Apply(wanted);

        var present = rules.Where(rule => shares.ContainsKey(rule.Name)).ToList();
        var absent = rules.Except(present).Select(rule => $"No cgroup {rule.Name} has a memory controller yet.");
        var refused = wanted.Keys.Except(set).Select(file => $"{file} is another's, or closed, and is left alone.");
        return report with
        {
            Floor = report.Floor.AtLeast(report.Overhead + present.Total(rule => rule.Guarantee)),
            Gaps = [.. report.Gaps, .. absent, .. refused],
            Containers = [.. report.Containers.Select(WithShare)],
        };

        ContainerReport WithShare(ContainerReport container) => container with
        {
            Protected = IfSet($"{container.Name}/{CgroupKnobs.Low}"),
            Limit = IfSet($"{container.Name}/{CgroupKnobs.High}"),
        };

        ByteSize? IfSet(string file) => set.Contains(file) ? wanted[file] : null;
    }

    public void Dispose() => knobs.UndoAll();

    private static Dictionary<string, ByteSize> KnobsFor(IEnumerable<ContainerShare> shares)
    {
        var wanted = new Dictionary<string, ByteSize>();
        foreach (var share in shares)
        {
            if (share.Limit is { } limit)
            {
                wanted[$"{share.Name}/{CgroupKnobs.High}"] = limit;
            }

            // The kernel protects a group no further than each of its ancestors.
            for (var group = share.Name; !string.IsNullOrEmpty(group); group = Path.GetDirectoryName(group))
            {
                var file = $"{group}/{CgroupKnobs.Low}";
                wanted[file] = wanted.GetValueOrDefault(file) + share.Protected;
            }
        }

        return wanted;
    }
}
