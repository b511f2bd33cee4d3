using Balancer.Core.Sizes;
using static Balancer.Host.Inputs.Pool.KernelFiles;

namespace Balancer.Host.Inputs.Pool;

/// <summary>A limit on all the VMs together, as on machine.slice or on a container.</summary>
/// <param name="Available">What is left of it, if the cgroup's file cache is dropped.</param>
internal sealed record CgroupLimit(ByteSize Size, ByteSize Available)
{
    private static readonly Hierarchy Unified =
        new("sys/fs/cgroup", ["memory.max", "memory.high"], "memory.current", "");

    private static readonly Hierarchy Legacy =
        new("sys/fs/cgroup/memory", ["memory.limit_in_bytes"], "memory.usage_in_bytes", "total_");

    /// <summary>The tightest limit below the host's memory, of the cgroups that hold all these processes.</summary>
    public static CgroupLimit? SharedBy(string root, IReadOnlyList<int> processes, ByteSize host)
    {
        var places = processes.Select(process => PlaceOf(root, process)).OfType<Place>().ToList();

        // With one VM, there is no telling a limit on all VMs from that VM's own.
        if (places is not [var (hierarchy, path), _, ..])
        {
            return null;
        }

        List<CgroupLimit> limits = [];
        for (var depth = 0; depth <= path.Length; depth++)
        {
            var cgroup = path[..depth];
            if (places.All(place => place.Path.StartsWith(cgroup))
                && hierarchy.Read(Path.Join([root, hierarchy.Mount, .. cgroup])) is { } limit
                && limit.Size < host)
            {
                limits.Add(limit);
            }
        }

        return limits is [] ? null : new(limits.Min(limit => limit.Size), limits.Min(limit => limit.Available));
    }

    private static Place? PlaceOf(string root, int process)
    {
        var text = ReadText(root, $"proc/{process}/cgroup");
        var lines = text.Split('\n').Select(line => line.Split(':', 3)).ToList();
        var legacy = lines.Find(line => line is [_, var controllers, _] && controllers.Split(',').Contains("memory"));
        var path = (legacy ?? lines.Find(line => line is ["0", "", _]))?[2];
        return path is null
            ? null
            : new Place(legacy is null ? Unified : Legacy, path.Split('/', StringSplitOptions.RemoveEmptyEntries));
    }

    private sealed record Place(Hierarchy Hierarchy, string[] Path);

    private sealed record Hierarchy(string Mount, string[] LimitFiles, string UsageFile, string TotalsPrefix)
    {
        public CgroupLimit? Read(string directory)
        {
            if (LimitFiles.Min(file => Number(ReadText(directory, file))) is not { } limit
                || Number(ReadText(directory, UsageFile)) is not { } usage)
            {
                return null;
            }

            var counts = ReadText(directory, "memory.stat");
            var cache = Figure(counts, $"{TotalsPrefix}active_file") + Figure(counts, $"{TotalsPrefix}inactive_file");
            return new CgroupLimit(new(limit), new ByteSize(limit + (cache ?? 0)).Beyond(new(usage)));
        }
    }
}
