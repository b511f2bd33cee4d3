using System.Xml.Linq;

namespace Balancer.Layout.Tests;

/// <summary>A project of the product, read from the repository.</summary>
/// <param name="Name">Also its root namespace.</param>
internal sealed record Project(string Name, string[] References, SourceFile[] Files)
{
    private static readonly string[] Folders = ["src", "guest-adapter", "guest-agent", "host-balancer"];

    public static List<Project> LoadAll()
    {
        var root = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(root.FullName, "Balancer.sln")))
        {
            root = root.Parent ?? throw new DirectoryNotFoundException("The tests must run inside the repository.");
        }

        return [.. Folders.SelectMany(folder => FilesIn(Path.Combine(root.FullName, folder), "*.csproj")).Select(Load)];
    }

    /// <summary>
    /// The files whose namespace is not their folder, so that using lines would mislead the search for cycles. A
    /// package may keep all its types in its root namespace.
    /// </summary>
    public IEnumerable<string> Misplaced() => Files
        .Where(file => file.Name != "Program.cs" && file.Namespace != file.Folder && file.Namespace != Name)
        .Select(file => $"{file.Folder}: {file.Name}");

    private static Project Load(string path)
    {
        var (name, root) = (Path.GetFileNameWithoutExtension(path), Path.GetDirectoryName(path)!);
        var references = XDocument.Load(path).Descendants("ProjectReference")
            .Select(reference => Path.GetFileNameWithoutExtension(reference.Attribute("Include")!.Value));
        var files =
            from file in FilesIn(root, "*.cs")
            let steps = Path.GetRelativePath(root, file).Split(Path.DirectorySeparatorChar)
            select new SourceFile(string.Join('.', [name, .. steps[..^1]]), steps[^1], File.ReadAllText(file));
        return new Project(name, [.. references], [.. files]);
    }

    private static string[] FilesIn(string folder, string pattern) =>
        Directory.GetFiles(folder, pattern, SearchOption.AllDirectories);
}
