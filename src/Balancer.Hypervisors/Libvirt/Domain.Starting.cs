using static Balancer.Hypervisors.Libvirt.LibvirtException;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>What it takes to finish libvirt's autostart.</summary>
internal sealed partial class Domain
{
    public bool StartsWithTheHost()
    {
        Check(Native.DomainGetAutostart(handle, out var autostart), "ask whether the domain starts with the host");
        return autostart != 0;
    }

    /// <summary>It waits for libvirt's hooks.</summary>
    public void Start() => Check(Native.DomainCreate(handle), "start the domain");
}
