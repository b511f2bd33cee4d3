using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;

namespace Balancer.Agent.Linux.Cgroups;

/// <summary>Finds the cgroups to watch, and tells which of them a process or a page belongs to.</summary>
internal sealed class ContainerSet : ISensor
{
    private const int MostGroupsVisited = 2048;
    private const double SurveySeconds = 5;

    private readonly string _root;
    private readonly SensorOptions _options;
    private readonly Func<string, double, Container> _watch;
    private readonly Dictionary<int, Container?> _byProcess = [];
    private readonly Dictionary<ulong, Container?> _byInode = [];
    private Dictionary<string, Container> _byName = [];
    private double _surveyedAt = double.NegativeInfinity;

    /// <param name="root">The directory that holds proc and sys.</param>
    /// <exception cref="IOException">There is no cgroup v2 with a memory controller.</exception>
    public ContainerSet(string root, SensorOptions options, SamplePlan plan, double cachedReadSeconds)
    {
        (_root, _options) = (root, options);
        _watch = (name, uptime) => new Container(name, GroupAt(name), plan, cachedReadSeconds, uptime);
        if (KernelFile.TryReadText($"{root}{Cgroup.UsualRoot}/cgroup.controllers")?.Contains("memory") != true)
        {
            throw new IOException($"{Cgroup.UsualRoot} is not cgroup v2 with the memory controller");
        }
    }

    public IReadOnlyCollection<Container> All => _byName.Values;

    public Container? OfInode(ulong inode) => _byInode.GetValueOrDefault(inode);

    public Container? OfProcess(int id)
    {
        if (!_byProcess.TryGetValue(id, out var container))
        {
            var lines = KernelFile.TryReadText($"{_root}/proc/{id}/cgroup")?.Split('\n') ?? [];
            var unified = Array.Find(lines, line => line.StartsWith("0::/", StringComparison.Ordinal));
            _byProcess[id] = container = Holding(unified?["0::/".Length..]);
        }

        return container;
    }

    /// <summary>Looks again from time to time. Groups that are named come first, then the largest.</summary>
    public void Watch(SensorStep step)
    {
        var uptime = step.SinceBoot.Seconds;
        _byProcess.Clear();
        if (uptime - _surveyedAt < SurveySeconds)
        {
            return;
        }

        _surveyedAt = uptime;
        var groups = Walk();
        var named = _options.NamedContainers.Where(name => GroupAt(name).HasMemoryFigures).ToList();
        var found = _options.FindsContainers ? Outermost(groups, named) : [];
        _byName = named.Concat(found.OrderByDescending(name => GroupAt(name).Use.Bytes))
            .Take(ContainerReport.MostInReport)
            .ToDictionary(name => name, name => _byName.GetValueOrDefault(name) ?? _watch(name, uptime));

        _byInode.Clear();
        groups.ForEach(name => _byInode[FileFacts.Of(GroupAt(name).Directory)?.Inode ?? 0] = Holding(name));
    }

    public void Start(SensorStep step) => All.ToList().ForEach(one => one.StartInterval(step.SinceBoot.Seconds));

    public static bool Overlap(string left, string right) => IsWithin(left, right) || IsWithin(right, left);

    private static bool IsWithin(string name, string outer) =>
        $"{name}/".StartsWith($"{outer}/", StringComparison.Ordinal);

    /// <summary>Services and scopes count whole. Elsewhere it is the groups that hold processes.</summary>
    private List<string> Outermost(List<string> groups, List<string> named)
    {
        var found = new List<string>();
        foreach (var name in groups.Where(name => GroupAt(name).HasMemoryFigures))
        {
            var directory = GroupAt(name).Directory;
            var isUnit = Path.GetExtension(name) is ".service" or ".scope";
            var overlaps = named.Concat(found).Any(other => Overlap(name, other));
            if (!overlaps && (isUnit || KernelFile.TryReadText($"{directory}/cgroup.procs")?.Length > 0))
            {
                found.Add(name);
            }
        }

        return found;
    }

    /// <summary>Parents come before their children.</summary>
    private List<string> Walk()
    {
        var top = _root + Cgroup.UsualRoot;
        var everyLevel = new EnumerationOptions { RecurseSubdirectories = true, IgnoreInaccessible = true };
        try
        {
            var directories = Directory.EnumerateDirectories(top, "*", everyLevel).Take(MostGroupsVisited);
            return [.. directories.Select(directory => Path.GetRelativePath(top, directory))];
        }
        catch (IOException)
        {
            // A group was removed under the walk.
            return [.. _byName.Keys];
        }
    }

    private Container? Holding(string? name)
    {
        for (; !string.IsNullOrEmpty(name); name = Path.GetDirectoryName(name))
        {
            if (_byName.TryGetValue(name, out var container))
            {
                return container;
            }
        }

        return null;
    }

    private Cgroup GroupAt(string name) => new($"{_root}{Cgroup.UsualRoot}/{name}");
}
