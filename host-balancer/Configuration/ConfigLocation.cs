using System.CommandLine;

namespace Balancer.Host.Configuration;

/// <summary>Finds the configuration, in the same way for every command.</summary>
internal static class ConfigLocation
{
    public const string Variable = "VMBAL_CONFIG";

    /// <summary>As the variable's value, it keeps the installed file from being read.</summary>
    public const string NoFile = "none";

    /// <summary>On Windows any user may make a folder in ProgramData, so the file lies beside the program.</summary>
    public static readonly string Installed = OperatingSystem.IsWindows()
        ? Path.Combine(AppContext.BaseDirectory, "vmbal.toml")
        : "/etc/vmbal/vmbal.toml";

    public static readonly Option<string> Option = new("--config")
    {
        Description = $"The configuration, in TOML. By default {Variable}, or {Installed} if it exists.",
        HelpName = "FILE",
    };

    /// <summary>Null if there is none, so that the defaults apply.</summary>
    public static string? Find(ParseResult parsed) =>
        parsed.GetValue(Option) ?? Default(Environment.GetEnvironmentVariable(Variable), Installed);

    public static string? Default(string? variable, string installed) => variable switch
    {
        NoFile => null,
        null or "" => Path.Exists(installed) ? installed : null,
        _ => variable,
    };

    public static HostConfig Load(ParseResult parsed) =>
        ConfigFile.Load(Find(parsed), parsed.InvocationConfiguration.Error);
}
