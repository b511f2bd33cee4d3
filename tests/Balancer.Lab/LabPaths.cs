namespace Balancer.Lab;

/// <summary>Where the lab finds the programs that ./dev builds, and keeps what is slow to make.</summary>
internal static class LabPaths
{
    public static string Artifacts => Path.Combine(FindRepository(), "artifacts");

    public static string Host => Path.Combine(Artifacts, "linux-x64", "vmbal");

    public static string Agent => Path.Combine(Artifacts, "linux-x64", "vmbal-agent");

    public static string Adapter => Path.Combine(Artifacts, "linux-x64", "vmbal-adapter");

    public static string Load => Path.Combine(Artifacts, "lab", "vmbal-load");

    public static string Solver => Path.Combine(Artifacts, "lab", "solver");

    public static string Cache => Path.Combine(
        Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is { Length: > 0 } cache
            ? cache
            : Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache"),
        "vmbal");

    /// <summary>The path of an installed program, or null. Debian keeps mke2fs off an ordinary user's path.</summary>
    public static string? FindProgram(string name) =>
        name.Contains('/')
            ? File.Exists(name) ? Path.GetFullPath(name) : null
            : $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin:/sbin"
                .Split(':', StringSplitOptions.RemoveEmptyEntries)
                .Select(directory => Path.Combine(directory, name))
                .FirstOrDefault(File.Exists);

    public static string RequireProgram(string name) =>
        FindProgram(name) ?? throw new LabException($"Cannot find the program {name}.");

    private static string FindRepository()
    {
        var directory = AppContext.BaseDirectory;
        while (!File.Exists(Path.Combine(directory, "Balancer.sln")))
        {
            directory = Path.GetDirectoryName(directory)
                ?? throw new LabException("The lab must be run from within the repository.");
        }

        return directory;
    }
}
