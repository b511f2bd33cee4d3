using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Warming;

internal static class MemoryRules
{
    private static readonly string[] Knobs = ["memory.max", "memory.high", "memory.low", "memory.min"];

    /// <summary>Whether a cgroup may limit or protect the memory of a process. In doubt, one does.</summary>
    /// <param name="root">Where /proc and /sys are.</param>
    public static bool ApplyTo(string root, string process) =>
        KernelFile.TryReadText($"{root}/proc/{process}/cgroup") is not { } memberships
        || memberships.Split('\n').Any(membership => membership.Split(':', 3) switch
        {
            [_, _, "/"] => false,
            ["0", "", var path] => AreSetAtOrAbove(root, path),
            [_, var controllers, _] => controllers.Split(',').Contains("memory"),
            _ => false,
        });

    private static bool AreSetAtOrAbove(string root, string path)
    {
        for (var cgroup = path; cgroup is not (null or "/"); cgroup = Path.GetDirectoryName(cgroup))
        {
            var directory = $"{root}{Cgroup.UsualRoot}{cgroup}";
            if (Knobs.Any(knob => IsSet(knob, KernelFile.TryReadText($"{directory}/{knob}")?.Trim())))
            {
                return true;
            }
        }

        return false;
    }

    private static bool IsSet(string knob, string? value) =>
        value is not null && value != (knob is "memory.max" or "memory.high" ? "max" : "0");
}
