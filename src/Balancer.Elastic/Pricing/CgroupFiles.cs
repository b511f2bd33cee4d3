namespace Balancer.Elastic;

/// <summary>Where one version of cgroups keeps a group's figures of memory.</summary>
internal sealed record CgroupFiles(string Mount, string[] Limits, string Usage, string[] FileFigures)
{
    private static readonly CgroupFiles Version1 = new(
        "/sys/fs/cgroup/memory",
        ["memory.limit_in_bytes"],
        "memory.usage_in_bytes",
        ["total_active_file ", "total_inactive_file "]);

    private static readonly CgroupFiles Version2 =
        new("/sys/fs/cgroup", ["memory.max", "memory.high"], "memory.current", ["active_file ", "inactive_file "]);

    /// <summary>By the controllers of a line in /proc/self/cgroup. Null for those that limit no memory.</summary>
    public static CgroupFiles? Of(string controllers) =>
        controllers.Length == 0 ? Version2 : controllers.Split(',').Contains("memory") ? Version1 : null;
}
