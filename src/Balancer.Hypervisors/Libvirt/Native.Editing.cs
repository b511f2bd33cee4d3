using System.Runtime.InteropServices;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>The calls that change a domain's make-up. Of these, the service only sets metadata.</summary>
internal static partial class Native
{
    public const uint XmlSecure = 1;
    public const int MetadataElement = 2;

    /// <summary>The connection is only lent, and must not be closed.</summary>
    [LibraryImport(Library, EntryPoint = "virDomainGetConnect")]
    public static partial nint DomainGetConnect(nint domain);

    /// <summary>The caller frees the domain.</summary>
    [LibraryImport(Library, EntryPoint = "virDomainDefineXML", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint DomainDefineXml(nint connection, string xml);

    [LibraryImport(Library, EntryPoint = "virDomainDetachDeviceFlags", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int DomainDetachDeviceFlags(nint domain, string xml, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainSetMetadata", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int DomainSetMetadata(
        nint domain, int type, string? metadata, string? prefix, string uri, uint flags);
}
