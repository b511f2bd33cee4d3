using Balancer.Lab;
using Balancer.Simulation.ScenarioFiles;
using Balancer.Simulation.Scenarios;
using Balancer.UserText;

namespace Balancer.Benchmarks.Peers;

/// <param name="IsHeldOut">Whether it is kept out of tuning, and reported apart.</param>
internal sealed record Contest(Scenario Scenario, bool IsHeldOut)
{
    public string Name => Scenario.Name;
}

/// <summary>The scenario files of the repository.</summary>
internal static class ScenarioSet
{
    private const string HeldOutDirectory = "held-out";

    private static string Root => Path.Combine(Path.GetDirectoryName(LabPaths.Artifacts)!, "scenarios");

    public static List<Contest> All() => [.. Paths().Select(Load)];

    /// <param name="name">That of a scenario in the set, or the path of a file.</param>
    public static Contest Named(string name) => Load(
        Paths().FirstOrDefault(path => Path.GetFileNameWithoutExtension(path) == name)
        ?? (File.Exists(name) ? name : throw new LabException($"There is no scenario \"{name}\" in {Root}.")));

    private static IEnumerable<string> Paths() => ((string[])[Root, Path.Combine(Root, HeldOutDirectory)])
        .SelectMany(directory => Directory.EnumerateFiles(directory, "*.toml").Order(StringComparer.Ordinal));

    private static Contest Load(string path)
    {
        try
        {
            var isHeldOut = Path.GetFileName(Path.GetDirectoryName(path)) == HeldOutDirectory;
            return new Contest(ScenarioReader.Load(path, Console.Error), isHeldOut);
        }
        catch (CommandException error)
        {
            throw new LabException(error.Message);
        }
    }
}
