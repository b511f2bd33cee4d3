using System.Xml.Linq;
using static Balancer.Hypervisors.Libvirt.LibvirtException;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>What changes a domain's XML.</summary>
internal sealed partial class Domain
{
    /// <summary>With its passwords, which defining it again would otherwise drop.</summary>
    public XElement ReadWhole(DomainCopy copy)
    {
        var flags = Native.XmlSecure | (copy == DomainCopy.Live ? 0 : Native.XmlInactive);
        var text = Native.DomainGetXmlDesc(handle, flags) ?? throw Last("read the domain's XML");
        return XElement.Parse(text, LoadOptions.PreserveWhitespace);
    }

    public void Redefine(XElement definition)
    {
        var text = definition.ToString(SaveOptions.DisableFormatting);
        var defined = Native.DomainDefineXml(Native.DomainGetConnect(handle), text);
        _ = Native.DomainFree(defined != 0 ? defined : throw Last("change the domain's definition"));
    }

    public void Detach(XElement device, DomainCopy copy, string action) =>
        Check(Native.DomainDetachDeviceFlags(handle, device.ToString(), Affecting(copy)), action);

    /// <param name="element">Null removes the one of that namespace.</param>
    public void SetMetadata(string prefix, string uri, XElement? element, DomainCopy copy) => Check(
        Native.DomainSetMetadata(handle, Native.MetadataElement, element?.ToString(), prefix, uri, Affecting(copy)),
        "change the domain's metadata");

    private static uint Affecting(DomainCopy copy) => copy == DomainCopy.Live ? Native.AffectLive : Native.AffectConfig;
}
