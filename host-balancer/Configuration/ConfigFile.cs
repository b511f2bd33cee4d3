using Balancer.UserText;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>Turns a file into a configuration.</summary>
internal static class ConfigFile
{
    /// <summary>With no path, the defaults. Errors are listed with their lines, and end the command.</summary>
    public static HostConfig Load(string? path, TextWriter errorOutput)
    {
        if (path is null)
        {
            return new HostConfig();
        }

        var (config, errors) = ConfigReader.Read(TextFile.Read(path), DirectoryOf(path));
        return config ?? throw TomlFile.Refuse("configuration", path, errors, errorOutput);
    }

    /// <summary>Errors elsewhere in the file do not matter: one must not keep vmbal pause from the service.</summary>
    public static string LoadApiSocket(string? path) =>
        (path is null ? null : ConfigReader.ReadApiSocket(TextFile.Read(path), DirectoryOf(path)))
        ?? HostConfig.DefaultApiSocket;

    private static string DirectoryOf(string path) => Path.GetDirectoryName(Path.GetFullPath(path))!;
}
