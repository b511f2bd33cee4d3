namespace Balancer.Host.Tests.Support;

internal static class UnixSockets
{
    /// <summary>How the kernel's list flags a socket that takes connections.</summary>
    private const string Accepting = "00010000";

    /// <summary>Its file does not tell: that is there from the bind, and connections fail until the listen.</summary>
    public static bool IsListening(string path) => File.ReadLines("/proc/net/unix").Any(
        line => line.EndsWith($" {path}", StringComparison.Ordinal) && line.Split(' ')[3] == Accepting);
}
