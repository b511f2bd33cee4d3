using System.Globalization;
using Balancer.Agent.Linux.Cgroups;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Agent.Cooperation.Containers;

/// <summary>
/// Sets memory.low and memory.high where nobody else has. Each value goes into a journal before it goes to the kernel,
/// so that the next agent can undo what a killed one left.
/// </summary>
internal sealed class CgroupKnobs
{
    public const string Low = "memory.low";
    public const string High = "memory.high";

    private readonly string _groups;
    private readonly string _journal;

    /// <summary>By file, the values that may be ours: the one being written, and the one before.</summary>
    private readonly Dictionary<string, string[]> _ours = [];

    /// <param name="root">The directory that holds run and sys.</param>
    public CgroupKnobs(string root)
    {
        (_groups, _journal) = (root + Cgroup.UsualRoot, $"{root}{SeverityFile.Folder}/cgroups");
        foreach (var line in Figures.ReadText(_journal).Split('\n'))
        {
            if (line.Split('\t') is [var file, .. var values] && values.Length > 0)
            {
                _ours[file] = values;
            }
        }
    }

    /// <summary>Sets these, and puts back every other one that is ours.</summary>
    /// <param name="wanted">By the file's path below the root cgroup.</param>
    /// <returns>The files that now hold their wanted value.</returns>
    public HashSet<string> Apply(IReadOnlyDictionary<string, ByteSize> wanted)
    {
        foreach (var file in _ours.Keys.Except(wanted.Keys).ToList())
        {
            if (!_ours[file].Contains(Read(file)) || TryWrite(file, Unset(file)))
            {
                _ours.Remove(file);
                SaveJournal();
            }
        }

        return [.. wanted.Where(knob => Set(knob.Key, knob.Value)).Select(knob => knob.Key)];
    }

    public void UndoAll() => Apply(new Dictionary<string, ByteSize>());

    private static string Unset(string file) => Path.GetFileName(file) == Low ? "0" : "max";

    private bool Set(string file, ByteSize size)
    {
        var (current, value) = (Read(file), size.Bytes.ToString(CultureInfo.InvariantCulture));
        if (current != Unset(file) && _ours.GetValueOrDefault(file)?.Contains(current) != true)
        {
            return false;
        }

        if (current == value)
        {
            return true;
        }

        _ours[file] = [current, value];
        return SaveJournal() && TryWrite(file, value);
    }

    private string Read(string file) => Figures.ReadText($"{_groups}/{file}").Trim();

    private bool TryWrite(string file, string value) => Try(() => File.WriteAllText($"{_groups}/{file}", value));

    private bool SaveJournal() => Try(() =>
    {
        File.WriteAllLines($"{_journal}.new", _ours.Select(knob => string.Join('\t', [knob.Key, .. knob.Value])));
        File.Move($"{_journal}.new", _journal, overwrite: true);
    });

    /// <summary>A cgroup can vanish at any moment, and /run can fill up.</summary>
    private static bool Try(Action write)
    {
        try
        {
            write();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
