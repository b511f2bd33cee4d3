using System.Text.RegularExpressions;
using Balancer.UserText;

namespace Balancer.Host.Configuration;

/// <summary>Says which libvirt daemon to use.</summary>
internal static partial class LibvirtUri
{
    public const string Variable = "LIBVIRT_DEFAULT_URI";

    // Left to itself, libvirt would give a user other than root a private daemon with no domains in it.
    private const string Default = "qemu:///system";

    /// <summary>The pool and the agents' sockets are this host's, so no other host's daemon will do.</summary>
    public static string Parse(string text) => Local().IsMatch(text.Trim())
        ? text.Trim()
        : throw new FormatException($"\"{text}\" is not the URI of this host's QEMU driver, such as \"{Default}\".");

    public static string Choose(string? configured)
    {
        try
        {
            var variable = Environment.GetEnvironmentVariable(Variable);
            return configured ?? (string.IsNullOrEmpty(variable) ? Default : Parse(variable));
        }
        catch (FormatException exception)
        {
            throw new CommandException($"{Variable}: {exception.Message}", ExitCode.BadUsage);
        }
    }

    [GeneratedRegex(@"^qemu(\+unix)?:///(system|session)(\?\P{Cc}*)?\z")]
    private static partial Regex Local();
}
