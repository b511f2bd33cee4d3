using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Balancer.Layout.Tests;

/// <summary>The rules of docs/internals/architecture.md, each with a case that breaks it.</summary>
public sealed partial class LayerTests
{
    private static readonly List<Project> Projects = Project.LoadAll();

    private static readonly Dictionary<string, string[]> MayUse = new()
    {
        ["Core"] = [],
        ["Curves"] = ["Core"],
        ["Planning"] = ["Core"],
        ["Protocol"] = ["Core"],
        ["Hypervisors"] = ["Core"],
        ["UserText"] = ["Core"],
        ["Traces"] = ["Curves", "UserText"],
        ["Simulation"] = ["Planning", "Traces"],
        ["Client"] = [],
        ["Elastic"] = [],
        ["Windows"] = [],
        ["Adapter"] = ["Core", "Elastic"],
        ["Agent"] = ["Curves", "Elastic", "Planning", "Protocol", "Windows"],
        ["Host"] = ["Client", "Hypervisors", "Planning", "Protocol", "Simulation", "Traces", "Windows"],
    };

    [Fact]
    public void Projects_UseOnlyTheOnesBelowThem()
    {
        Assert.Equal(MayUse.Keys.Order(), Projects.Select(project => ShortName(project.Name)).Order());
        Assert.Empty(Projects.SelectMany(Forbidden));
    }

    [Fact]
    public void AHypervisorThatUsesThePlanner_IsFound() => Assert.Equal(
        ["Balancer.Hypervisors -> Balancer.Planning"],
        Forbidden(new Project("Balancer.Hypervisors", ["Balancer.Core", "Balancer.Planning"], [])));

    [Fact]
    public void Namespaces_FollowFolders() => Assert.Empty(Projects.SelectMany(project => project.Misplaced()));

    [Fact]
    public void AFileInTheWrongNamespace_IsFound() => Assert.Equal(
        ["P.A: 2.cs"],
        new Project("P", [], [new("P.A", "1.cs", "namespace P.A;"), new("P.A", "2.cs", "namespace P.B;")]).Misplaced());

    [Fact]
    public void ProjectsAndFolders_HaveNoCycle()
    {
        var cycles = Cycles.In([.. Projects.SelectMany(project => project.Files)]);

        Assert.True(cycles.Count == 0, string.Join('\n', cycles));
    }

    [Theory]
    [InlineData("using P.A; namespace P.B; class Two;", "P.B")]
    [InlineData("using static P.A.One; namespace P.B; class Two;", "P.B")]
    [InlineData("using Other = P.A.One; namespace P.B; class Two;", "P.B")]
    [InlineData("namespace P.B; class Two { int _copy = A.One.Constant; }", "P.B")]
    [InlineData("namespace P.A.Inner; class Two : One;", "P.A.Inner")]
    [InlineData("using P.A; namespace Q; class Two;", "Q")]
    public void AWayBack_IsACycle(string two, string itsFolder)
    {
        const string One = "namespace P.A; class One;";
        var user = new SourceFile(itsFolder, "Two.cs", two);

        Assert.Empty(Cycles.In([new("P.A", "One.cs", One), user]));
        Assert.Equal(2, Cycles.In([new("P.A", "One.cs", $"using {itsFolder}; {One}"), user]).Count);
    }

    [Fact]
    public void AWayBackWithinOneNamespace_IsACycle() => Assert.Equal(
        ["P.A -> P.B: 1.cs", "P.B -> P.A: 2.cs"],
        Cycles.In(
        [
            new("P.A", "1.cs", "namespace P; record One(Two Next);"),
            new("P.B", "2.cs", "namespace P; record Two(One Next);"),
        ]));

    [Fact]
    public void AWayBackThroughOtherFoldersAndTheirSubfolders_IsACycle() => Assert.Equal(
        ["P.A -> P.B: 1.cs", "P.B -> P.C: 2.cs", "P.C -> P.A: 3.cs"],
        Cycles.In(
        [
            new("P.A.Up", "1.cs", "using P.B; namespace P.A.Up;"),
            new("P.B", "2.cs", "using P.C; namespace P.B;"),
            new("P.C", "3.cs", "using P.A.Down; namespace P.C;"),
            new("P.A.Down", "4.cs", "namespace P.A.Down;"),
        ]));

    [Theory]
    [InlineData("Balancer.Core")]
    [InlineData("Balancer.Curves")]
    [InlineData("Balancer.Planning")]
    public void PureProjects_UseNoInputOutputOrClock(string project) => Assert.Empty(WaysOut(Assembly.Load(project)));

    [Theory]
    [InlineData("System.IO.File")]
    [InlineData("getpid")]
    [InlineData("Microsoft.CodeAnalysis")]
    public void AFileANativeCallOrALibrary_IsFound(string way) =>
        Assert.Contains(way, WaysOut(typeof(LayerTests).Assembly));

    private static string ShortName(string project) => project["Balancer.".Length..];

    private static IEnumerable<string> Forbidden(Project project) => project.References
        .Where(used => !MayUse[ShortName(project.Name)].Contains(ShortName(used)))
        .Select(used => $"{project.Name} -> {used}");

    private static List<string> WaysOut(Assembly assembly)
    {
        using var file = new PEReader(File.OpenRead(assembly.Location));
        var metadata = file.GetMetadataReader();
        var types = metadata.TypeReferences.Select(metadata.GetTypeReference)
            .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}");
        var nativeCalls = metadata.MethodDefinitions.Select(metadata.GetMethodDefinition)
            .Where(method => method.Attributes.HasFlag(MethodAttributes.PinvokeImpl))
            .Select(method => metadata.GetString(method.GetImport().Name));
        var libraries = assembly.GetReferencedAssemblies().Select(library => library.Name!)
            .Where(name => name.Split('.') is not (["System", ..] or ["Balancer", "Core"]));
        return [.. types.Where(name => Outside().IsMatch(name)), .. nativeCalls, .. libraries];
    }

    /// <summary>Only there to be found.</summary>
    [DllImport("libc", EntryPoint = "getpid")]
    internal static extern int ProcessId();

    [GeneratedRegex(
        @"^System\.(IO\.|Net\.|Console$|DateTime|TimeProvider$|Diagnostics\.(Process|Stopwatch)|Threading\.T"
        + @"|Runtime\.InteropServices\.NativeLibrary$)")]
    private static partial Regex Outside();
}
