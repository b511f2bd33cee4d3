using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>How the last attempt to list the VMs went.</summary>
/// <param name="Problem">Why it failed, or null if it did not.</param>
/// <param name="Absent">The names in the configuration that were not on the list.</param>
internal sealed record Listing(string? Problem, IReadOnlyList<string> Absent, Platform Platform = Platform.Libvirt)
{
    public static readonly Listing Complete = new(Problem: null, Absent: []);

    /// <summary>The guests that were taken out of the configuration and still run.</summary>
    public IReadOnlyList<string> LeftOver { get; init; } = [];

    public IEnumerable<string> Warnings => Problem is null
        ? Absent.Select(name => $"{name} is in the configuration, but no such {Noun} is running.").Concat(
            LeftOver.Select(name => $"{name} is no longer configured but still runs. It is left alone, and counts "
                + "against the pool until it stops or the service restarts."))
        : [Problem];

    public string Noun => Platform == Platform.Libvirt ? "domain" : "VM";
}
