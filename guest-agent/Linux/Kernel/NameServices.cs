namespace Balancer.Agent.Linux.Kernel;

/// <summary>How the C library that is linked into the agent looks up users and hosts.</summary>
internal static class NameServices
{
    /// <summary>
    /// Left to nsswitch.conf it would load the guest's modules, such as sss or mdns, and with them a second C library
    /// of another version, which can crash the process.
    /// </summary>
    public static void KeepToBuiltIn()
    {
        _ = Libc.ConfigureLookup("hosts", "files dns");
        _ = Libc.ConfigureLookup("passwd", "files");
    }
}
