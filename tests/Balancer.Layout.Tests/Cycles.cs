namespace Balancer.Layout.Tests;

/// <summary>
/// Finds cycles among projects and among the folders of each, at every depth. A folder stands for all that lies
/// beneath it, and the files beside it count as one more folder.
/// </summary>
internal static class Cycles
{
    /// <returns>Each dependency that is part of a cycle, with the files that make it.</returns>
    public static List<string> In(IReadOnlyList<SourceFile> files)
    {
        var inFolders = files.Where(file => file.Namespace is not null).ToList();
        var folders = inFolders.Select(file => file.Folder).ToHashSet();
        var types = inFolders.SelectMany(file => file.Types, (file, type) => (File: file, Name: type))
            .ToLookup(type => $"{type.File.Namespace}.{type.Name}", type => type.File.Folder);
        var edges = (
            from file in inFolders
            from used in file.FoldersUsed(types)
            where used != file.Folder && folders.Contains(used)
            group file.Name by WhereTheyPart(file.Folder, used)).ToList();
        var next = edges.ToLookup(edge => edge.Key.From, edge => edge.Key.To);
        return
        [
            .. edges.Where(edge => Reaches(edge.Key.To, edge.Key.From, next, []))
                .Select(edge => $"{edge.Key.From} -> {edge.Key.To}: {string.Join(", ", edge.Distinct().Order())}")
                .Order(StringComparer.Ordinal),
        ];
    }

    private static (string From, string To) WhereTheyPart(string user, string used)
    {
        var (from, to) = ($"{user}.*".Split('.'), $"{used}.*".Split('.'));
        var depth = from.AsSpan().CommonPrefixLength(to) + 1;
        return (string.Join('.', from[..depth]), string.Join('.', to[..depth]));
    }

    private static bool Reaches(string from, string to, ILookup<string, string> next, HashSet<string> seen) =>
        from == to || (seen.Add(from) && next[from].Any(step => Reaches(step, to, next, seen)));
}
