using System.ComponentModel;
using System.Diagnostics;
using System.Net;

namespace Balancer.Agent.Link;

/// <summary>Finds a host's addresses as the guest's other programs do.</summary>
/// <remarks>
/// A statically linked program knows only /etc/hosts and DNS. Names such as host.local come from the
/// guest's own modules, so its getent is asked first.
/// </remarks>
internal static class HostNames
{
    private const string Getent = "/usr/bin/getent";

    public static async Task<IPAddress[]> ResolveAsync(string host, CancellationToken cancellation)
    {
        if (IPAddress.TryParse(host, out var address))
        {
            return [address];
        }

        var found = OperatingSystem.IsLinux() ? await AskGuestAsync(host, cancellation) : [];
        return found.Length > 0 ? found : await Dns.GetHostAddressesAsync(host, cancellation);
    }

    /// <summary>Empty if the guest has no getent, or that does not know the name.</summary>
    private static async Task<IPAddress[]> AskGuestAsync(string host, CancellationToken cancellation)
    {
        try
        {
            using var getent = Process.Start(
                new ProcessStartInfo(Getent, ["ahosts", host]) { RedirectStandardOutput = true })!;
            await using var ending = cancellation.Register(getent.Kill);
            using var output = getent.StandardOutput;

            // Each address starts three lines, one for each kind of socket.
            var lines = (await output.ReadToEndAsync(cancellation)).Split('\n');
            return [.. lines.Select(AddressIn).OfType<IPAddress>().Distinct()];
        }
        catch (Win32Exception)
        {
            return [];
        }
    }

    private static IPAddress? AddressIn(string line) =>
        IPAddress.TryParse(line.Split(' ', '\t')[0], out var address) ? address : null;
}
