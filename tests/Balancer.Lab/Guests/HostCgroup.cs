using System.Globalization;
using System.Text;
using Balancer.Core.Sizes;

namespace Balancer.Lab.Guests;

/// <summary>A memory cgroup for QEMUs: a small host that can run short without harming the real one.</summary>
internal sealed class HostCgroup : IDisposable
{
    private const string Mount = "/sys/fs/cgroup";

    private readonly string _directory;
    private readonly bool _isLegacy;

    private HostCgroup(string directory, bool isLegacy) => (_directory, _isLegacy) = (directory, isLegacy);

    /// <summary>What to put before a command so that it starts in the cgroup.</summary>
    public string[] Entry => ["sh", "-c", "echo $$ >\"$0\" && exec \"$@\"", PathOf("cgroup.procs")];

    /// <summary>What its processes hold, without the file cache, which yields.</summary>
    public ByteSize Anonymous => new(Figure("memory.stat", _isLegacy ? "rss" : "anon") ?? throw Silent("its size"));

    /// <summary>A kernel that cannot swap has no such figure.</summary>
    public ByteSize Swapped =>
        new((_isLegacy ? Figure("memory.stat", "swap") : Figure("memory.swap.current", name: null)) ?? 0);

    public long OomKills =>
        Figure(_isLegacy ? "memory.oom_control" : "memory.events", "oom_kill") ?? throw Silent("its kills");

    /// <exception cref="CannotRunException">This user may not make one here.</exception>
    public static HostCgroup Create(ByteSize limit)
    {
        var places = File.ReadLines("/proc/self/cgroup").Select(line => line.Split(':', 3)).ToList();
        var legacy = places.Find(place => place[1].Split(',').Contains("memory"));

        // Inside the lab's own cgroup, whose limits then still hold. Version 2 allows only a place beside it.
        var parent = legacy is null
            ? Mount + Path.GetDirectoryName(places.Find(place => place[0] == "0")?[2])
            : $"{Mount}/memory{legacy[2]}";
        var cgroup = new HostCgroup(Path.Combine(parent, $"vmbal-lab-{Environment.ProcessId}"), legacy is not null);
        try
        {
            Directory.CreateDirectory(cgroup._directory);
            var limitFile = cgroup.PathOf(legacy is null ? "memory.max" : "memory.limit_in_bytes");
            using var file = new FileStream(limitFile, FileMode.Open, FileAccess.Write);
            file.Write(Encoding.ASCII.GetBytes($"{limit.Bytes}"));
            return cgroup;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            cgroup.Dispose();
            throw new CannotRunException($"no memory cgroup can be made in {parent}. {error.Message}");
        }
    }

    /// <summary>Its processes must have ended.</summary>
    public void Dispose()
    {
        if (Directory.Exists(_directory))
        {
            Directory.Delete(_directory);
        }
    }

    private string PathOf(string file) => Path.Combine(_directory, file);

    private LabException Silent(string what) => new($"{_directory} does not tell {what}.");

    private long? Figure(string file, string? name) => (File.Exists(PathOf(file)) ? File.ReadLines(PathOf(file)) : [])
        .Select(line => line.Split(' '))
        .Where(words => name is null || words[0] == name)
        .Select(words => (long?)long.Parse(words[^1], CultureInfo.InvariantCulture))
        .FirstOrDefault();
}
