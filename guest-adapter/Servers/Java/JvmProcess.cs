using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Adapter.Servers.Java;

/// <summary>What /proc shows of a HotSpot JVM.</summary>
internal sealed class JvmProcess(int id)
{
    private const double TicksPerSecond = 100;

    private static readonly string[] CollectorThreads =
        ["GC Thread", "G1 Conc", "G1 Main", "G1 Refine", "ZWorker", "ZDriver", "XWorker", "XDriver"];

    public int Id => id;

    /// <summary>Its id may be used again, but not with this start time. Empty once it has ended.</summary>
    public string Run => FieldsOf($"/proc/{id}/stat") is [not "Z", ..] fields ? $"{id}@{fields[19]}" : "";

    /// <summary>Its /tmp, which may be private.</summary>
    public string TemporaryFolder => $"/proc/{id}/root/tmp";

    /// <summary>What it takes its id to be, which differs in a container.</summary>
    public string OwnId => StatusWords("NSpid:") is [.., var innermost] ? innermost : $"{id}";

    /// <summary>Until it does, the signal that starts its listener would end it.</summary>
    public bool CatchesQuit => StatusWords("SigCgt:") is [var mask]
        && (ulong.Parse(mask, NumberStyles.HexNumber, CultureInfo.InvariantCulture) & 0b100) != 0;

    /// <summary>Shares count, since ZGC maps its heap up to three times.</summary>
    public ByteSize Resident => Figures.ReadText($"/proc/{id}/smaps_rollup") is var text
        && Figures.After(text, "Pss:") + Figures.After(text, "SwapPss:") is { } kib
            ? ByteSize.FromKiB((long)kib)
            : throw new ServerException($"The JVM {id} has ended.");

    /// <summary>The one JVM with this text in its command line, of those whose memory this user may read.</summary>
    public static JvmProcess Find(string match)
    {
        var found = Directory.EnumerateDirectories("/proc").Select(folder => Path.GetFileName(folder))
            .Where(name => name.All(char.IsAsciiDigit))
            .Where(name => Figures.ReadText($"/proc/{name}/cmdline").Replace('\0', ' ').Contains(match))
            .Where(name => Figures.ReadText($"/proc/{name}/maps").Contains("/libjvm.so"))
            .ToList();
        var which = match.Length > 0 ? $" with \"{match}\" in its command line" : "";
        return found switch
        {
            [var one] => new JvmProcess(int.Parse(one, CultureInfo.InvariantCulture)),
            [] => throw new ServerException($"No JVM{which} runs as this user and group."),
            _ => throw new ServerException($"More than one JVM{which} runs as this user. Choose one with --match."),
        };
    }

    /// <summary>The processor time of its collector's threads.</summary>
    public TimeSpan ReadCollectorTime()
    {
        var ticks = Directory.EnumerateDirectories($"/proc/{id}/task")
            .Where(thread => CollectorThreads.Any(Figures.ReadText($"{thread}/comm").StartsWith))
            .SelectMany(thread => FieldsOf($"{thread}/stat").Skip(11).Take(2))
            .Sum(field => long.Parse(field, CultureInfo.InvariantCulture));
        return TimeSpan.FromSeconds(ticks / TicksPerSecond);
    }

    /// <summary>Those after the name, which may hold anything.</summary>
    private static string[] FieldsOf(string stat) => Figures.ReadText(stat) is var text
        ? text[(text.LastIndexOf(')') + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries)
        : [];

    private string[] StatusWords(string label) => Figures.ReadText($"/proc/{id}/status").Split('\n')
        .FirstOrDefault(line => line.StartsWith(label, StringComparison.Ordinal))?.Split('\t')[1..] ?? [];
}
