using System.Runtime.InteropServices;

namespace Balancer.Hypervisors.Libvirt;

internal static partial class Native
{
    [LibraryImport(Library, EntryPoint = "virDomainGetAutostart")]
    public static partial int DomainGetAutostart(nint domain, out int autostart);

    [LibraryImport(Library, EntryPoint = "virDomainCreate")]
    public static partial int DomainCreate(nint domain);
}
